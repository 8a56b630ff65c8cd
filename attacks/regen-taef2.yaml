description: The TAEF2 autoencoder redraws the image; its weights are not on PyPI
suite: regeneration
experiments: []
attack:
  class: attacks.neural.taef2:Regeneration
  args:
    encoder: asset:taef2-encoder
    decoder: asset:taef2-decoder
