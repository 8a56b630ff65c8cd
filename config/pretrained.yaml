description: The paper's text models on real pretrained weights, at a size that a CPU can train, on COCO. See docs/pretrained.md.
tokenizer: asset:modernbert-base
sbert: asset:all-minilm-l6-v2
reference: results/reference/pretrained
reference_items:
  [headline, robustness, corpora, fidelity, operating_points, trust, codec_channel, training, learning_curves, tokens]
pairs: 64
derived_pairs: 16

covers:
  test: {sources: ["asset:coco-val2017-sample"], limit: 200}

corpora:
  coco: {source: "asset:coco-captions", like: coco, max_train: 100000}

models:
  shallow-autoencoder-{corpus}:
    recipe: latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings:
      corpus: corpus:{corpus}
      architecture: {encoder_layers: 1, layers: 4, hidden: 256, scaled_latent: true}
      length_groups: 3
      calibration: {}
      validation_samples: 500
      training:
        steps: 1800
        batch_size: 64
        learning_rate: 0.002
        muon_learning_rate: 0.005
        warmup_steps: 10
        precision: fastest
        validate_every: 150
        checkpoint_every: 150
  gpt2-lora-{corpus}:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "asset:gpt2", corpus: "corpus:{corpus}", steps: 240, validation_messages: 128}

methods:
  latentseal-shallow:
  llmzip-gpt2: &tuned {codec: {adapter: "model:gpt2-lora-{corpus}"}}
  llmzip-ecc-gpt2: *tuned

attacks: [paper, web, hard]
payloads: {pairs: 0}
visibility: {metrics: [cvvdp, ssimulacra2]}

studies:
  learning_curves:
  codec_channel: {messages: 100}
  # The autoencoder alone, on many more captions than meet the photos.
  token_length:
    messages: 3000
    runs:
      coco: {method: latentseal-shallow, corpus: coco}
