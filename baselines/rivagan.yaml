description: RivaGAN's 32 bits, with the weights of the invisible-watermark package
experiments: []
payload: {kind: bits, size: 32}
codec: null
channel:
  class: baselines.rivagan.channel:RivaGanChannel
  args: {weights: "asset:rivagan"}
