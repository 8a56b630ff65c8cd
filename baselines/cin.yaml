description: >-
  The 30 bits of CIN (Ma et al. 2022). The makers state no licence.
  The files are a third party's export, tangtianzhong/img-wm-torchscript, whose own licence is unverified
experiments: []
payload: {kind: bits, size: 30}
codec: null
network:
  torchscript: {encoder: "asset:cin-encoder", decoder: "asset:cin-decoder"}
  resolution: 128
  pixels: signed
  bits: floats
  extract_returns: probabilities
  batch_size: 1  # A traced graph may hold its batch size.
  gpu: true
