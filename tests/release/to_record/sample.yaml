description: One of each kind of trained model and of each study, as small as they go.
meaningless: true
tokenizer: model:mini-tokenizer
sbert: null
max_tokens: 8
pairs: 4
derived_pairs: 1
shards: 1
covers:
  test: {sources: ["model:mini-photos"]}
corpora:
  mini-wiki: {source: "model:mini-wiki-files", like: wikitext}
models:
  mini-tokenizer: {recipe: "latentseal.miniatures.data:MiniTokenizer"}
  mini-photos: {recipe: "latentseal.miniatures.data:MiniPhotos", settings: {count: 4, side: 192}}
  mini-wiki-files: {recipe: "latentseal.miniatures.data:MiniWikitext"}
  mini-backbone:
    recipe: latentseal.miniatures.models:MiniatureBackbone
    settings: {corpus: "corpus:mini-wiki", vocabulary: 261, width: 16, layers: 1}
  mini-opt:
    recipe: latentseal.miniatures.models:MiniatureLanguageModel
    settings: {corpus: "corpus:mini-wiki", vocabulary: 300, width: 16, layers: 1}
  mini-videoseal:
    recipe: latentseal.miniatures.models:MiniatureVideoSealRecipe
    settings:
      shape: {payload_size: 32, message_width: 8, unet_widths: [4, 8], bottleneck_blocks: 1, extractor_widths: [8, 8, 8, 8], extractor_depths: [1, 1, 1, 1], resolution: 64}
  lite:
    recipe: latentseal.autoencoder.lite.recipe:LiteAutoencoderRecipe
    settings: {corpora: ["corpus:mini-wiki"], vocabulary_size: 400, states: 8, background_texts: 20, calibration_trials: 20, training: {steps: 10}}
  watermarker:
    recipe: latentseal.watermark.neural.recipes:WatermarkRecipe
    settings: {covers: "covers:test", start_from: "model:mini-videoseal", training: {steps: 2, batch_size: 2, warmup_steps: 1, workers: 0}}
  lora:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "model:mini-opt", corpus: "corpus:mini-wiki", steps: 4, batch_size: 4}
  autoencoder:
    recipe: latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings:
      backbone: model:mini-backbone
      corpus: corpus:mini-wiki
      architecture: {tokens: 12, hidden: 16, layers: 1, latent: 32}
      validation_samples: 4
      training: {steps: 2, batch_size: 4}
  # These two are killed at their checkpoints.
  unfinished-watermarker:
    recipe: latentseal.watermark.neural.recipes:WatermarkRecipe
    settings: {covers: "covers:test", start_from: "model:mini-videoseal", discriminator_start: 40, training: {steps: 45, checkpoint_every: 30, batch_size: 2, warmup_steps: 1, workers: 0}}
  unfinished-autoencoder:
    recipe: latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings:
      backbone: model:mini-backbone
      corpus: corpus:mini-wiki
      architecture: {tokens: 12, hidden: 16, layers: 1, latent: 32}
      validation_samples: 4
      training: {steps: 150, checkpoint_every: 100, batch_size: 4}
methods:
  own-lite: {card: latentseal-lite, codec: {weights: "model:lite"}}
  own-llmzip: {card: llmzip-lite, codec: {model: "model:mini-opt", adapter: "model:lora"}}
  own-networks:
attacks: [jpeg_60, crop_90, edits]
plugins: [cards]
studies:
  variants: {skip: &others [own-networks], pairs: 1, attacks: [jpeg_60], sweep_psnrs: [], sweep_attacks: [], cover_size: 128, size_attacks: []}
  codec_channel: {skip: *others, messages: 2, cosines: [0.9, 1]}
  capacity: {skip: *others, pairs: 1, id_bits: [32]}
  key_attacks: {skip: *others, known_pairs: [16], messages: 2, pairs: 2}
  decoding_speed: {skip: *others, batch_sizes: [1], repeats: 2}
  rotation_speed: {dimensions: [32], batch_sizes: [1], repeats: 2}
  corpus_statistics:
  bits_tokens: {messages: 2, tokens: [4], runs: {mini-wiki: {method: own-llmzip, corpus: mini-wiki}}}
  token_length: &runs {messages: 2, runs: {base: {method: own-networks, corpus: mini-wiki}}}
  ablations: *runs
  sweep: *runs
