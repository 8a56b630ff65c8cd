description: The paper's baseline with a keyed check value and error correction in its spare bits
requires: [timm]
install: "pip install '.[paper]'"
experiments: []
payload: {kind: bits, size: 256}
codec:
  class: baselines.ecc.codec:EccCodec
  args: {model: "asset:opt-125m", adapter: "model:opt-lora-{corpus}"}
channel:
  class: latentseal.watermark.neural.channel:NeuralChannel
  args: {weights: "asset:videoseal-1.0", batch_size: 16}
  gpu: true
