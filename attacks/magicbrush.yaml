description: InstructPix2Pix, fine-tuned on MagicBrush, follows an editing instruction
suite: editors
experiments: []
requires: [diffusers]
install: "pip install '.[edits]'"
attack:
  class: attacks.editors.pix2pix:InstructPix2Pix
  gpu: true
  args:
    model: asset:magicbrush
    size: 512
    steps: 100
    text_guidance: 7.5
    image_guidance: 1.5
    instructions: null
