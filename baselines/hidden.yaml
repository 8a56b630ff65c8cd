description: >-
  The 48 bits of HiDDeN (Zhu et al. 2018), as Meta trained it. The makers' licence is CC BY-NC 4.0.
  The files are a third party's export, tangtianzhong/img-wm-torchscript, whose own licence is unverified
experiments: []
payload: {kind: bits, size: 48}
codec: null
network:
  torchscript: {encoder: "asset:hidden-encoder", decoder: "asset:hidden-decoder"}
  resolution: 256
  pixels: imagenet
  embed_returns: change
  strength: 0.2
  batch_size: 1  # A traced graph may hold its batch size.
  gpu: true
