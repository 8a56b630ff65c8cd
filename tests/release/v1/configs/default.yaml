description: The lite methods on Wikipedia openings and photos from PyPI wheels. Needs pip and a CPU.
seed: 0
psnr: 42
max_tokens: 30
pairs: 64

covers:
  test:
    sources: ["asset:foolbox-photos", "asset:sporco-photos", "asset:skimage-photos"]

corpora:
  wikipedia: {source: "asset:wikipedia-openings", like: wikitext}

models:
  lite-autoencoder:
    recipe: latentseal.text.lite.recipe:LiteAutoencoderRecipe
    settings: {corpora: ["corpus:wikipedia"]}

methods:
  latentseal-lite:
    codec: {weights: "model:lite-autoencoder"}
  llmzip-lite:
  llmzip-ecc-lite:

attacks: [paper, extra, edits]
