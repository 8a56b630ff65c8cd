description: The paper's system, a ModernBERT autoencoder on watermark networks fine-tuned from VideoSeal
requires: [timm]
install: "pip install '.[paper]'"
experiments: []
payload: {kind: vector, size: 256}
codec:
  class: latentseal.autoencoder.transformer.codec:TransformerCodec
  args:
    weights: "model:autoencoder-{corpus}"
    backbone: "asset:modernbert-base"
    threshold: auto  # calibrated in training
    two_sided: true
  gpu: true
channel:
  class: latentseal.watermark.neural.channel:NeuralChannel
  args: {weights: "model:watermarker", batch_size: 16}
  gpu: true
