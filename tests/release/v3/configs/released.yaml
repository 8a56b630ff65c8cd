description: The authors' published checkpoints against VideoSeal with LLMZip. Needs one GPU.
tokenizer: asset:modernbert-base
# The released autoencoder's 30 tokens include [CLS] and [SEP].
max_tokens: 28
pairs: 2000
derived_pairs: 500
shards: 4

covers:
  test: {sources: ["asset:coco-val2017"], limit: 2000}

corpora:
  pixmo-cap: {source: "asset:pixmo-cap", like: pixmo-cap, sampling: pack, validation_fraction: 0.01, test_fraction: 0.09}
  coco: {source: "asset:coco-captions", like: coco, max_train: 300000, max_validation: 10000, max_test: 15000}
  wikitext: {source: "asset:wikitext-103", like: wikitext, long: {method: videoseal-llmzip}}

models:
  opt-lora-{corpus}:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "asset:opt-125m", corpus: "corpus:{corpus}", steps: 20000, batch_size: 128, learning_rate: 5e-4, rank: 32, alpha: 64}
    gpus: 1
    threads: 4

methods: [latentseal-released, videoseal-llmzip, videoseal-llmzip-ecc]

# HiDream does not fit a 40 GB card, so it is left to `paper`.
suites:
  editors: [ip2p, magicbrush, regen-vae, regen-diffusion]
attacks: [paper, extra, web, hard, videoseal, edits, neural, regeneration, editors]
payloads: {pairs: 500}
visibility: {pairs: 500}
limits:
  neural: {pairs: 200}
  regeneration: {pairs: 200}
  editors: {corpora: [pixmo-cap], pairs: 200}

studies:
  breaking_points: {pairs: 200}
  tradeoff: {pairs: 200}
  variants: {pairs: 500}
  codec_channel: {messages: 1000}
  capacity: {pairs: 200}
  key_attacks: {messages: 500, pairs: 200}
  decoding_speed:
  rotation_speed:
  corpus_statistics:
  bits_tokens:
    messages: 2000
    tokens: [7, 14, 21, 28]
    runs:
      wikitext: {method: videoseal-llmzip, corpus: wikitext}
      pixmo-cap: {method: videoseal-llmzip, corpus: pixmo-cap}
      pixmo-cap-C: {method: videoseal-llmzip, corpus: pixmo-cap, split: hard}
