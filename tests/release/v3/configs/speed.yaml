description: The paper's Figure 3 at full size, on ModernBERT and GPT-2. Needs an idle CPU. Ask for the target figure3.
reference: results/reference/speed
reference_items: [speed, throughput]
tokenizer: asset:gpt2
sbert: null
pairs: 2
derived_pairs: 1

covers:
  test: {sources: ["asset:skimage-photos"]}

corpora:
  wikipedia: {source: "asset:wikipedia-openings", like: wikitext}

# Training does not change the work of a step. This decoder never stops early, and nearly every message has all 30 tokens.
models:
  untrained-autoencoder:
    recipe: latentseal.autoencoder.transformer.recipes:AutoencoderRecipe
    settings: {corpus: "corpus:wikipedia", validation_samples: 1, training: {steps: 1, batch_size: 1, learning_rate: 1.0e-6}}

methods: [latentseal-untrained, llmzip-gpt2]

attacks: []
payloads: {pairs: 0}
visibility: {metrics: []}

studies:
  decoding_speed: {repeats: 3, torch_on_cpu: true}
