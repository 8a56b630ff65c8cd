description: The FFDNet denoiser, told that the noise has σ = 25 on 0-255
suite: neural
experiments: []
attack:
  class: attacks.neural.ffdnet:Denoiser
  args:
    model: asset:ffdnet-color
    sigma: 25
