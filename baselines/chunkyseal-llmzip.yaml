description: LLMZip through ChunkySeal's 1,024 bits
requires: [timm]
install: "pip install '.[paper]'"
experiments: []
payload: {kind: bits, size: 1024}
channel:
  class: latentseal.watermark.neural.channel:NeuralChannel
  args: {weights: "asset:chunkyseal", batch_size: 4, stem_stride: 2}
  gpu: true
