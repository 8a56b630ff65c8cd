description: The paper's workflow with miniature random models and generated data. It proves that the code runs.
meaningless: true
tokenizer: model:mini-tokenizer
sbert: model:mini-backbone
seeds: [0]
max_tokens: 12
pairs: 4
derived_pairs: 2
shards: 1

covers:
  test: {sources: ["model:mini-photos"]}
  train: {sources: ["model:mini-training-photos"]}

corpora:
  mini-packed: {source: "model:mini-packed-files", like: pixmo-cap, sampling: pack}
  mini-coco: {source: "model:mini-coco-files", like: coco}
  mini-wiki: {source: "model:mini-wiki-files", like: wikitext, long: {method: mini-videoseal-llmzip, bits: 64}}
  mini-wiki-16: {source: "model:mini-wiki-files", max_tokens: 16, evaluate: false}

models:
  # In place of the downloads.
  mini-tokenizer: {recipe: "latentseal.miniatures.data:MiniTokenizer"}
  mini-photos: {recipe: "latentseal.miniatures.data:MiniPhotos", settings: {count: 4, side: 128}}
  mini-training-photos: {recipe: "latentseal.miniatures.data:MiniPhotos", settings: {count: 10, side: 128, seed: 1}}
  mini-packed-files: {recipe: "latentseal.miniatures.data:MiniPixmoCap"}
  mini-coco-files: {recipe: "latentseal.miniatures.data:MiniCocoCaptions"}
  mini-wiki-files: {recipe: "latentseal.miniatures.data:MiniWikitext"}
  mini-backbone: {recipe: "latentseal.miniatures.models:MiniatureBackbone", settings: {corpus: "corpus:mini-wiki"}}
  mini-released-autoencoder: {recipe: "latentseal.miniatures.models:MiniatureRelease", settings: {backbone: "model:mini-backbone"}}
  mini-released-watermarker: {recipe: "latentseal.miniatures.models:MiniatureReleaseRecipe"}
  mini-videoseal: {recipe: "latentseal.miniatures.models:MiniatureVideoSealRecipe"}
  mini-opt: {recipe: "latentseal.miniatures.models:MiniatureLanguageModel", settings: {corpus: "corpus:mini-wiki"}}
  mini-resnet: {recipe: "latentseal.miniatures.models:MiniatureResNet"}
  mini-detr: {recipe: "latentseal.miniatures.models:MiniatureDetector"}
  mini-ip2p: {recipe: &editor "latentseal.miniatures.editors:MiniatureEditor", settings: {editor: ip2p}}
  mini-hidream: {recipe: *editor, settings: {editor: hidream-e1}}
  mini-vae: {recipe: *editor, settings: {editor: regen-vae}}
  mini-diffusion: {recipe: *editor, settings: {editor: regen-diffusion}}

  # The paper's recipes, for a few steps.
  watermarker:
    recipe: latentseal.watermark.neural.recipes:WatermarkRecipe
    settings:
      covers: covers:train
      start_from: model:mini-videoseal
      discriminator_start: 1
      training: {steps: 3, batch_size: 2, warmup_steps: 1, workers: 0}
    gpus: 1
  opt-lora-{corpus}:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "model:mini-opt", corpus: "corpus:{corpus}", steps: 4, batch_size: 4}
    gpus: 1
  autoencoder-{corpus}:
    recipe: &autoencoder latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings: &small
      backbone: model:mini-backbone
      corpus: corpus:{corpus}
      architecture: {tokens: 16, hidden: 16, layers: 1}
      validation_samples: 8
      training: {steps: 4, batch_size: 8}
    gpus: 1
  no-bottleneck:
    recipe: *autoencoder
    settings: {<<: *small, corpus: "corpus:mini-wiki", architecture: {tokens: 16, hidden: 8, layers: 2, latent: null, pooling: mean}}

methods:
  mini-latentseal: {card: latentseal, codec: {backbone: "model:mini-backbone"}}
  mini-latentseal-released:
    card: latentseal-released
    codec: {weights: "model:mini-released-autoencoder", backbone: "model:mini-backbone"}
    channel: {weights: "model:mini-released-watermarker"}
  mini-videoseal-llmzip: &baseline
    card: videoseal-llmzip
    codec: {model: "model:mini-opt"}
    channel: {weights: "model:mini-videoseal"}
  mini-videoseal-llmzip-ecc: {<<: *baseline, card: videoseal-llmzip-ecc}

attack_cards:
  mini-ip2p: {card: ip2p, args: {model: "model:mini-ip2p", size: 32, steps: 2}}
  mini-hidream-e1:
    card: hidream-e1
    args: {model: &hidream "model:mini-hidream", base: *hidream, llama: *hidream, code: *hidream, size: 32, steps: 2}
  mini-regen-vae: {card: regen-vae, args: {model: "model:mini-vae", size: 32}}
  mini-regen-diffusion: {card: regen-diffusion, args: {model: "model:mini-diffusion", size: 32, noise_steps: 500, steps: 4}}
suites:
  editors: [mini-ip2p, mini-hidream-e1, mini-regen-vae, mini-regen-diffusion]
attacks: [paper, extra, web, hard, edits, editors, adv-embedding-2-steps, spectral, averaging, overwrite]
payloads: {pairs: 2}
visibility: {pairs: 1}
limits:
  editors: {corpora: [mini-packed], pairs: 2}

studies:
  variants: {skip: &others [mini-latentseal-released, mini-videoseal-llmzip-ecc], pairs: 2, attacks: [jpeg_60, rotate_5], cover_size: 128, size_attacks: []}
  breaking_points: {skip: *others, pairs: 1, families: [jpeg]}
  tradeoff: {skip: *others, pairs: 1, psnrs: [40, 44], attacks: [jpeg_60]}
  false_alarms: {skip: &all_but_one [mini-latentseal-released, mini-videoseal-llmzip, mini-videoseal-llmzip-ecc], pairs: 1}
  attack_cost: {pairs: 1}
  runtime: {skip: *all_but_one, pairs: 1, size: 128, repeats: 1}
  equal_payload: {skip: *all_but_one, pairs: 1}
  codec_channel: {skip: *others, messages: 4}
  capacity: {skip: *others, pairs: 2, id_bits: [32, 64]}
  key_attacks: {skip: *others, known_pairs: [16, 64], messages: 4, pairs: 2}
  adversarial: {skip: *others, pairs: 1, size: 128, model: "model:mini-resnet", epsilons: [4], strengths: [1], psnrs: [42]}
  tamper: {skip: *all_but_one, pairs: 2, describer: &detr "model:mini-detr", detector: *detr}
  decoding_speed: {skip: *others, torch_on_cpu: true, batch_sizes: [1, 4], repeats: 2}
  rotation_speed: {dimensions: [32], batch_sizes: [1, 4], repeats: 2}
  corpus_statistics:
  counts: {backbone: "model:mini-backbone", wikitext: "model:mini-wiki-files"}
  learning_curves:
  bits_tokens:
    messages: 8
    tokens: [4, 8, 16]
    runs:
      mini-wiki: {method: mini-videoseal-llmzip, corpus: mini-wiki-16, trained_on: mini-wiki}
  token_length:
    messages: 8
    runs:
      "12": &base {method: mini-latentseal, corpus: mini-wiki}
      "16": {method: mini-latentseal, corpus: mini-wiki-16, trained_on: mini-wiki}
  ablations:
    messages: 8
    runs:
      base: *base
      no-bottleneck: &narrow {<<: *base, codec: {weights: "model:no-bottleneck"}, dimension: 32}
  sweep:
    messages: 8
    runs: {"1": *base, "2": *narrow}
