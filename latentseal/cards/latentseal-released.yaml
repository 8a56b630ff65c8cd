description: The autoencoder and the watermarker that the paper's authors released
experiments: []
payload: {kind: vector, size: 256}
codec:
  class: latentseal.autoencoder.transformer.codec:TransformerCodec
  args:
    weights: "asset:latseal-release"
    backbone: "asset:modernbert-base"
    threshold: 154.94  # the paper's
    two_sided: true
  gpu: true
channel:
  class: latentseal.watermark.neural.released:ReleasedChannel
  args: {weights: "asset:latseal-release"}
  gpu: true
