description: Stable Diffusion 1.4 removes noise that was added to the image's latent
suite: editors
experiments: []
requires: [diffusers]
install: "pip install '.[edits]'"
attack:
  class: attacks.editors.diffusion:DiffusionRegeneration
  gpu: true
  args:
    model: asset:stable-diffusion-1.4
    size: 512
    noise_steps: 60
    steps: 50
