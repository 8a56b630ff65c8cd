description: A learned image compressor (bmshj2018-factorized) redraws the image
suite: editors
experiments: []
attack:
  class: attacks.editors.vae:VaeRegeneration
  gpu: true
  args:
    model: asset:bmshj2018-factorized-3
    size: 512
