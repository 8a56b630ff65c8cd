description: HiDream-E1.1 follows an editing instruction
suite: editors
experiments: []
memory_gb: 128 # Its weights pass through the host's memory.
requires: [diffusers, sentencepiece, google.protobuf]
install: "pip install '.[edits]'"
attack:
  class: attacks.editors.hidream:HiDreamE1
  gpu: true
  args:
    model: asset:hidream-e1-1
    base: asset:hidream-i1-full
    llama: asset:llama-3.1-8b-instruct
    code: asset:hidream-e1-pipeline
    code_sha256: null
    size: 1024
    steps: 28
    text_guidance: 3.0
    image_guidance: 1.5
    refine_strength: 0.3 # The share of the last steps that run without the source image.
    negative_prompt: low quality, blurry, distorted
    instructions: null
    offload: false
