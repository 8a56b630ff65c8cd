description: >-
  The 32 bits of Watermark Anything (Sander et al. 2024), Meta's COCO model. The makers' licence is CC BY-NC.
  The files are a third party's export, tangtianzhong/img-wm-torchscript, whose own licence is unverified
experiments: []
payload: {kind: bits, size: 32}
codec: null
network:
  torchscript: {encoder: "asset:wam-encoder", decoder: "asset:wam-decoder"}
  resolution: 256
  pixels: imagenet
  bits: integers
  embed_returns: change
  strength: 2
  attenuation: blue-jnd
  extract_returns: maps
  batch_size: 1  # A traced graph may hold its batch size.
  gpu: true
