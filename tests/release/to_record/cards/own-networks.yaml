description: The paper's classes, on miniatures
experiments: []
stands_in_for: latentseal
payload: {kind: vector, size: 32}
codec:
  class: latentseal.autoencoder.transformer.codec:TransformerCodec
  args: {weights: "model:autoencoder", backbone: "model:mini-backbone"}
channel:
  class: latentseal.watermark.neural.channel:NeuralChannel
  args: {weights: "model:watermarker"}
