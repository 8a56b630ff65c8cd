description: Halved, then enlarged again by Real-ESRGAN compact, which is trained on anime
suite: neural
experiments: []
attack:
  class: attacks.neural.upscale:Upscaler
  args:
    model: asset:realesrgan-anime
