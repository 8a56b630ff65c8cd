description: LLMZip through TrustMark Q's 100 raw bits
requires: [trustmark]
install: "pip install '.[trustmark]'"
experiments: []
payload: {kind: bits, size: 100}
channel:
  class: baselines.trustmark_channel:TrustMarkChannel
  args:
    config: "asset:trustmark-q-config"
    encoder: "asset:trustmark-q-encoder"
    decoder: "asset:trustmark-q-decoder"
    variant: Q
  gpu: true
