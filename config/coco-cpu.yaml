description: The lite methods, a classical mark and RivaGAN on COCO val2017 photos, with the paper's kinds of text. Needs a CPU.
pairs: 80
derived_pairs: 10

covers:
  test: {sources: ["asset:coco-val2017-sample"], limit: 200}

corpora:
  coco: {source: "asset:coco-captions", like: coco, max_train: 100000}
  wikitext: {source: "asset:wikitext-103", like: wikitext, max_train: 100000, pairs: 40, long: {method: llmzip-lite}}
  dense-captions: &dense {source: "asset:dense-captions", like: pixmo-cap, sampling: pack, pairs: 24, optional: true}
  wikipedia: {source: "asset:wikipedia-openings", evaluate: false}
  wikitext-40: {source: "asset:wikitext-103", max_train: 1000, max_tokens: 40, evaluate: false}
  dense-captions-40: {<<: *dense, max_tokens: 40, evaluate: false}

models:
  llmzip-lora-{corpus}:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "asset:smollm2-135m", corpus: "corpus:{corpus}", steps: 120}
  lite-autoencoder-{corpus}:
    recipe: &lite latentseal.autoencoder.lite.recipe:LiteAutoencoderRecipe
    settings: {corpora: ["corpus:{corpus}", "corpus:wikipedia"]}
  # For the studies, which need no trust rule.
  lite-40-{corpus}:
    recipe: *lite
    settings: {corpora: ["corpus:{corpus}", "corpus:wikipedia"], calibration_trials: 50, max_cells: 248}
  lite-no-context:
    recipe: *lite
    settings: &variant {corpora: ["corpus:wikitext", "corpus:wikipedia"], calibration_trials: 50, states: 1}
  lite-small-vocabulary: {recipe: *lite, settings: {<<: *variant, states: 512, vocabulary_size: 1024}}
  lite-slow: {recipe: *lite, settings: {<<: *variant, states: 512, training: {learning_rate: 0.005}}}

methods:
  latentseal-lite: {codec: {weights: "model:lite-autoencoder-{corpus}"}}
  llmzip-lite: &tuned {codec: {adapter: "model:llmzip-lora-{corpus}"}}
  llmzip-ecc-lite: *tuned
  dwt-dct-svd-llmzip:
  latentseal-small:
  rivagan:

attacks: [paper, extra, web, hard, edits, neural]
payloads: {pairs: 32, attacked: {rivagan: 12}}
visibility: {pairs: 20}
limits:
  neural: {pairs: 20, corpora: [coco]}

studies:
  breaking_points: {pairs: 8}
  tradeoff: {pairs: 8}
  variants: {pairs: 24}
  codec_channel: {corpus: wikitext, messages: 64, skip: &same-codec [dwt-dct-svd-llmzip]}
  capacity: {corpus: wikitext, pairs: 12, skip: *same-codec}
  key_attacks: {pairs: 24}
  decoding_speed: {corpus: wikitext, repeats: 3, skip: *same-codec}
  rotation_speed: {repeats: 3}
  corpus_statistics:
  bits_tokens:
    messages: 100
    runs:
      wikitext: {method: llmzip-lite, corpus: wikitext-40, trained_on: wikitext}
      dense-captions: {method: llmzip-lite, corpus: dense-captions-40, trained_on: dense-captions}
  token_length:
    runs:
      wikitext 30: &base {method: latentseal-lite, corpus: wikitext}
      wikitext 40: {method: latentseal-lite, corpus: wikitext-40, trained_on: wikitext, codec: &longer {weights: "model:lite-40-{corpus}"}}
      dense-captions 30: {method: latentseal-lite, corpus: dense-captions}
      dense-captions 40: {method: latentseal-lite, corpus: dense-captions-40, trained_on: dense-captions, codec: *longer}
  ablations:
    sigmas: [0.01, 0.02]
    runs:
      base: *base
      no-context: {<<: *base, codec: {weights: "model:lite-no-context"}}
      small-vocabulary: {<<: *base, codec: {weights: "model:lite-small-vocabulary"}}
      base, dense-captions: {method: latentseal-lite, corpus: dense-captions}
      base, dense-captions-C: {method: latentseal-lite, corpus: dense-captions, split: hard}
  sweep:
    sigmas: [0.01, 0.02]
    runs:
      default: &swept {<<: *base, split: validation}
      slow: {<<: *swept, codec: {weights: "model:lite-slow"}}
