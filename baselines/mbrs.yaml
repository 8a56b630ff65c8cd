description: >-
  The 256 bits of MBRS (Jia et al. 2021). The makers state no licence.
  The files are a third party's export, tangtianzhong/img-wm-torchscript, whose own licence is unverified
experiments: []
payload: {kind: bits, size: 256}
network:
  torchscript: {encoder: "asset:mbrs-encoder", decoder: "asset:mbrs-decoder"}
  resolution: 256
  pixels: signed
  bits: floats
  extract_returns: probabilities
  batch_size: 1  # A traced graph may hold its batch size.
  gpu: true
