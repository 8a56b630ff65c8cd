description: The paper's autoencoder at a size that trains on one CPU core, on COCO captions. See docs/small.md.

corpora:
  coco: {source: "asset:coco-captions", like: coco}
  wikitext: {source: "asset:wikitext-103", like: wikitext, max_train: 1000, evaluate: false}
  # The shipped weights were trained on a sample of 39,387 train2017 captions, divided within itself:
  # {source: SAMPLE.jsonl, column: caption, validation_fraction: 0.04, test_fraction: 0.01, evaluate: false}
  captions: {source: "asset:coco-captions", max_train: 40000, evaluate: false}

models:
  small-autoencoder:
    recipe: &recipe latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings: &small
      backbone: null
      corpus: corpus:captions
      architecture: {variant: small}
      augmentation: {}
      calibration: {}
      length_groups: 4
      validation_samples: 500
      training: &training
        steps: 1200
        batch_size: 96
        learning_rate: 0.008
        muon_learning_rate: 0.004
        warmup_steps: 5
        weight_decay: 0.01
        validate_every: 100
        checkpoint_every: 100
  # Shorter runs that differ only in their latent noise, for benchmarks/small_claims.py.
  noise-0:
    recipe: *recipe
    settings: &short {<<: *small, noise: 0, calibration: null, training: {<<: *training, steps: 120}}
  noise-0.01: {recipe: *recipe, settings: {<<: *short, noise: 0.01}}
  noise-0.04: {recipe: *recipe, settings: {<<: *short, noise: 0.04}}

methods:
  latentseal-small: {codec: {weights: "model:small-autoencoder"}}
  llmzip-lite:
