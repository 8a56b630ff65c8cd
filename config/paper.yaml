description: The paper's systems, data and studies at full size. Needs a cluster with H100s.
tokenizer: asset:modernbert-base
pairs: 2000
shards: 16

covers:
  test: {sources: ["asset:coco-val2017"], limit: 2000}
  train: {sources: ["asset:coco-train2017"], limit: 64256}

corpora:
  pixmo-cap: &pixmo
    source: asset:pixmo-cap
    like: pixmo-cap
    sampling: pack
    validation_fraction: 0.01
    test_fraction: 0.09
    max_train: 3971255
    max_validation: 44125
    max_test: 397126
  coco: {source: "asset:coco-captions", like: coco, max_train: 300000, max_validation: 10000, max_test: 15000}
  wikitext: {source: "asset:wikitext-103", like: wikitext, long: {method: videoseal-llmzip}}
  pixmo-cap-40: {<<: *pixmo, max_tokens: 40, evaluate: false}
  wikitext-40: {source: "asset:wikitext-103", max_tokens: 40, evaluate: false}

models:
  watermarker:
    recipe: latentseal.watermark.neural.recipes:WatermarkRecipe
    settings: {covers: "covers:train"}
    gpus: 1
    threads: 12 # Eight load photos.
  opt-lora-{corpus}:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "asset:opt-125m", corpus: "corpus:{corpus}", steps: 20000, batch_size: 128, learning_rate: 5e-4, rank: 32, alpha: 64}
    gpus: 1
    threads: 4
  autoencoder-{corpus}: &trained
    recipe: latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings: {corpus: "corpus:{corpus}"}
    # A step waits on the host that launches its kernels, so more GPUs would not shorten it.
    gpus: 1
    threads: 4
  autoencoder-pixmo-cap-40: {<<: *trained, settings: {corpus: "corpus:pixmo-cap-40", architecture: {tokens: 40}}}
  autoencoder-wikitext-40: {<<: *trained, settings: {corpus: "corpus:wikitext-40", architecture: {tokens: 40}}}
  large-encoder: {<<: *trained, settings: {corpus: "corpus:wikitext", backbone: "asset:modernbert-large"}}
  no-bottleneck: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {latent: null}}}
  mean-pooling: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {pooling: mean}}}
  # The paper gives the sweep's hours and not its epochs. Its short runs took about a quarter as long.
  sweep-01: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 10, latent: 256, lora_rank: 32}, training: {learning_rate: 2.5e-4, batch_size: 128, epochs: 100}}}
  # The sweep's second run is autoencoder-wikitext.
  sweep-03: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 8, latent: 256, lora_rank: 32}, training: {learning_rate: 3.0e-4, batch_size: 256, epochs: 100}}}
  sweep-04: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 8, latent: 256, lora_rank: 32}, training: {learning_rate: 3.0e-4, batch_size: 256, epochs: 100}}}
  sweep-05: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 10, latent: 256, lora_rank: 32}, training: {learning_rate: 1.5e-4, batch_size: 128, epochs: 100}}}
  sweep-06: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 12, latent: 256, lora_rank: 32}, training: {learning_rate: 3.0e-4, batch_size: 256, epochs: 100}}}
  sweep-07: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 8, latent: 256, lora_rank: 32}, training: {learning_rate: 1.5e-4, batch_size: 128, epochs: 100}}}
  sweep-08: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 8, latent: 256, lora_rank: 32}, training: {learning_rate: 1.5e-4, batch_size: 128, epochs: 100}}}
  sweep-09: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 6, latent: 384, lora_rank: 32}, training: {learning_rate: 5.0e-4, batch_size: 256, epochs: 25}}}
  sweep-10: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 1024, layers: 6, latent: 256, lora_rank: 16}, training: {learning_rate: 5.0e-4, batch_size: 256, epochs: 25}}}
  sweep-11: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 4, latent: 256, lora_rank: 8}, training: {learning_rate: 5.0e-4, batch_size: 256, epochs: 25}}}
  sweep-12: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 4, latent: 256, lora_rank: 32}, training: {learning_rate: 5.0e-4, batch_size: 256, epochs: 25}}}
  sweep-13: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 4, latent: 256, lora_rank: 16}, training: {learning_rate: 3.0e-4, batch_size: 256, epochs: 25}}}
  sweep-14: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 6, latent: 384, lora_rank: 32}, training: {learning_rate: 2.0e-4, batch_size: 512, epochs: 25}}}
  sweep-15: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 4, latent: 256, lora_rank: 8}, training: {learning_rate: 6.0e-4, batch_size: 512, epochs: 25}}}
  sweep-16: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 4, latent: 256, lora_rank: 16}, training: {learning_rate: 1.0e-3, batch_size: 512, epochs: 25}}}
  sweep-17: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 1024, layers: 10, latent: 256, lora_rank: 16}, training: {learning_rate: 2.0e-4, batch_size: 512, epochs: 25}}}
  sweep-18: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 8, latent: 128, lora_rank: 8}, training: {learning_rate: 3.0e-4, batch_size: 256, epochs: 25}}}
  sweep-19: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 1024, layers: 8, latent: 256, lora_rank: 8}, training: {learning_rate: 1.0e-4, batch_size: 256, epochs: 25}}}
  sweep-20: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 4, latent: 256, lora_rank: 16}, training: {learning_rate: 2.0e-4, batch_size: 512, epochs: 25}}}
  sweep-21: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 4, latent: 128, lora_rank: 8}, training: {learning_rate: 5.0e-4, batch_size: 256, epochs: 25}}}
  sweep-22: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 6, latent: 128, lora_rank: 32}, training: {learning_rate: 6.0e-4, batch_size: 512, epochs: 25}}}
  sweep-23: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 768, layers: 4, latent: 128, lora_rank: 16}, training: {learning_rate: 3.0e-4, batch_size: 256, epochs: 25}}}
  sweep-24: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 1024, layers: 4, latent: 128, lora_rank: 8}, training: {learning_rate: 1.0e-4, batch_size: 256, epochs: 25}}}
  sweep-25: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 6, latent: 256, lora_rank: 32}, training: {learning_rate: 1.0e-3, batch_size: 512, epochs: 25}}}
  sweep-26: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 1024, layers: 10, latent: 128, lora_rank: 16}, training: {learning_rate: 6.0e-4, batch_size: 512, epochs: 25}}}
  sweep-27: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 1024, layers: 8, latent: 256, lora_rank: 16}, training: {learning_rate: 1.0e-3, batch_size: 512, epochs: 25}}}
  sweep-28: {<<: *trained, settings: {corpus: "corpus:wikitext", architecture: {hidden: 512, layers: 8, latent: 256, lora_rank: 16}, training: {learning_rate: 1.0e-3, batch_size: 512, epochs: 25}}}

methods: [latentseal, videoseal-llmzip, videoseal-llmzip-ecc]
main: {skip: [videoseal-llmzip-ecc]} # The paper has no such baseline.

attacks: [paper, extra, web, hard, videoseal, edits, neural, regeneration, editors, adversarial]
payloads: {pairs: 2000}
visibility: {pairs: 500}
limits:
  neural: {pairs: 200}
  regeneration: {pairs: 200}
  editors: {corpora: [pixmo-cap], pairs: 500}

studies:
  breaking_points: {pairs: 200}
  tradeoff: {pairs: 200}
  variants: {pairs: 2000}
  codec_channel: {messages: 2000}
  capacity: {pairs: 500}
  key_attacks: {messages: 500, pairs: 500}
  adversarial: {pairs: 200, photos: [16, 128, 900]}
  tamper: {pairs: 500, describer: florence-2}
  decoding_speed: {batch_sizes: [1, 2, 4, 8, 16, 32, 64, 128]}
  rotation_speed:
  corpus_statistics:
  counts:
  bits_tokens:
    messages: 4000
    tokens: [5, 10, 15, 20, 25, 30, 35, 40]
    runs:
      wikitext: {method: videoseal-llmzip, corpus: wikitext-40, trained_on: wikitext}
      pixmo-cap: {method: videoseal-llmzip, corpus: pixmo-cap-40, trained_on: pixmo-cap}
      pixmo-cap-C: {method: videoseal-llmzip, corpus: pixmo-cap-40, trained_on: pixmo-cap, split: hard}
  token_length:
    messages: 4000
    runs:
      pixmo-cap 30: {method: latentseal, corpus: pixmo-cap}
      pixmo-cap 40: {method: latentseal, corpus: pixmo-cap-40, trained_on: pixmo-cap, codec: {weights: "model:autoencoder-pixmo-cap-40"}}
      wikitext 30: &wikitext {method: latentseal, corpus: wikitext}
      wikitext 40: {method: latentseal, corpus: wikitext-40, trained_on: wikitext, codec: {weights: "model:autoencoder-wikitext-40"}}
  ablations:
    messages: 4000
    runs:
      base: *wikitext
      large-encoder: {<<: *wikitext, codec: {weights: "model:large-encoder", backbone: "asset:modernbert-large"}}
      no-bottleneck: {<<: *wikitext, codec: {weights: "model:no-bottleneck"}, dimension: 768}
      mean-pooling: {<<: *wikitext, codec: {weights: "model:mean-pooling"}}
      base, pixmo-cap: {method: latentseal, corpus: pixmo-cap}
      base, pixmo-cap-C: {method: latentseal, corpus: pixmo-cap, split: hard}
  sweep:
    messages: 4000
    runs:
      "01": &swept {<<: *wikitext, split: validation, codec: {weights: "model:sweep-01"}}
      "02": {<<: *swept, codec: {weights: "model:autoencoder-wikitext"}}
      "03": {<<: *swept, codec: {weights: "model:sweep-03"}}
      "04": {<<: *swept, codec: {weights: "model:sweep-04"}}
      "05": {<<: *swept, codec: {weights: "model:sweep-05"}}
      "06": {<<: *swept, codec: {weights: "model:sweep-06"}}
      "07": {<<: *swept, codec: {weights: "model:sweep-07"}}
      "08": {<<: *swept, codec: {weights: "model:sweep-08"}}
      "09": {<<: *swept, codec: {weights: "model:sweep-09"}, dimension: 384}
      "10": {<<: *swept, codec: {weights: "model:sweep-10"}}
      "11": {<<: *swept, codec: {weights: "model:sweep-11"}}
      "12": {<<: *swept, codec: {weights: "model:sweep-12"}}
      "13": {<<: *swept, codec: {weights: "model:sweep-13"}}
      "14": {<<: *swept, codec: {weights: "model:sweep-14"}, dimension: 384}
      "15": {<<: *swept, codec: {weights: "model:sweep-15"}}
      "16": {<<: *swept, codec: {weights: "model:sweep-16"}}
      "17": {<<: *swept, codec: {weights: "model:sweep-17"}}
      "18": {<<: *swept, codec: {weights: "model:sweep-18"}, dimension: 128}
      "19": {<<: *swept, codec: {weights: "model:sweep-19"}}
      "20": {<<: *swept, codec: {weights: "model:sweep-20"}}
      "21": {<<: *swept, codec: {weights: "model:sweep-21"}, dimension: 128}
      "22": {<<: *swept, codec: {weights: "model:sweep-22"}, dimension: 128}
      "23": {<<: *swept, codec: {weights: "model:sweep-23"}, dimension: 128}
      "24": {<<: *swept, codec: {weights: "model:sweep-24"}, dimension: 128}
      "25": {<<: *swept, codec: {weights: "model:sweep-25"}}
      "26": {<<: *swept, codec: {weights: "model:sweep-26"}, dimension: 128}
      "27": {<<: *swept, codec: {weights: "model:sweep-27"}}
      "28": {<<: *swept, codec: {weights: "model:sweep-28"}}
