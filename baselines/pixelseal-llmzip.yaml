description: LLMZip through PixelSeal's 256 bits
requires: [timm]
install: "pip install '.[paper]'"
experiments: []
payload: {kind: bits, size: 256}
channel:
  class: latentseal.watermark.neural.channel:NeuralChannel
  args: {weights: "asset:pixelseal", batch_size: 16}
  gpu: true
