description: The default for sealing. Text is compressed by a shipped bigram, checked, encrypted and sent in a polar code
experiments: []
format_version: 2
payload: {kind: vector, size: 256}
codec:
  class: baselines.ecc.codec:EccCodec
  args: {model: null, levels: 4}
channel:
  class: latentseal.watermark.lite.channel:LiteChannel
