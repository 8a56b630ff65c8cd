# Only what differs from paper.yaml. A key with `*` stands for every name that it matches, unless that name
# has a line of its own, and null leaves those out. What is left out is projected from its like.
pilot_of: paper
description: Every stage of `paper` on a few steps and pairs, to project its time and memory. Needs a node with four GPUs.
pairs: 4
derived_pairs: 2
shards: 1

# Corpora and covers stay whole: they need no GPU, and their sizes set the number of training steps.
models:
  # With the discriminator, which joins later in the full run.
  watermarker: {settings: {discriminator_start: 0, training: {steps: 100}}}
  opt-lora-*: {settings: {steps: 40}}
  "*": {settings: {training: {steps: 40}}}

also_time:
  watermarker:
    compiled: &compiled {settings: {training: {compile: true}}}
    four-gpus: {gpus: 4, threads: 32} # Remove this line if no node has four.
  autoencoder-pixmo-cap:
    compiled: *compiled

payloads: {pairs: 4}
visibility: {pairs: 1}
limits:
  "*": {corpora: [pixmo-cap], pairs: 1}

studies:
  breaking_points: {pairs: 2}
  tradeoff: {pairs: 2}
  variants: {pairs: 4}
  codec_channel: {messages: 16}
  capacity: {pairs: 4}
  key_attacks: {messages: 4, pairs: 4}
  adversarial: {pairs: 2, photos: [4]}
  tamper: {pairs: 2}
  decoding_speed: {repeats: 2}
  bits_tokens: {messages: 64}
  token_length: {messages: 64}
  ablations: {messages: 64}
  # The largest model at each batch size.
  sweep: {messages: 64, runs: {"01": {}, "06": {}, "17": {}, "*": null}}
