description: The authors' published checkpoints against VideoSeal with LLMZip, on a few dozen COCO photos. Needs the internet and a CPU.
tokenizer: asset:modernbert-base
sbert: asset:all-minilm-l6-v2
# The released autoencoder's 30 tokens include [CLS] and [SEP].
max_tokens: 28
pairs: 36
derived_pairs: 12

covers:
  test: {sources: ["asset:coco-val2017-sample"], limit: 36}

corpora:
  coco: {source: "asset:coco-captions", like: coco, max_train: 100000}

models:
  # A CPU cannot take the paper's 20,000 steps of 128 captions.
  opt-lora-{corpus}:
    recipe: baselines.llmzip.recipes:LoraRecipe
    settings: {model: "asset:opt-125m", corpus: "corpus:{corpus}", steps: 300, validation_messages: 128}

methods: [latentseal-released, videoseal-llmzip]

attacks: [paper]
payloads: {pairs: 0}
visibility: {metrics: [cvvdp, ssimulacra2]}
