description: For timing only, the paper's autoencoder at full size on ModernBERT, after one step of training. It returns no text
stands_in_for: latentseal
experiments: []
payload: {kind: vector, size: 256}
codec:
  class: latentseal.autoencoder.transformer.codec:TransformerCodec
  args: {weights: "model:untrained-autoencoder", backbone: "asset:modernbert-base"}
channel:
  class: latentseal.watermark.lite.channel:LiteChannel
