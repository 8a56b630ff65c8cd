description: InstructPix2Pix follows an editing instruction
suite: editors
experiments: []
requires: [diffusers]
install: "pip install '.[edits]'"
attack:
  class: attacks.editors.pix2pix:InstructPix2Pix
  gpu: true
  args:
    model: asset:instruct-pix2pix
    size: 512
    steps: 100
    text_guidance: 7.5
    image_guidance: 1.5
    instructions: null
