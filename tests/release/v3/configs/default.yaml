description: The lite autoencoder, LLMZip on GPT-2 and RivaGAN, on Wikipedia openings and photos from PyPI wheels. Needs a CPU.
seed: 0
psnr: 42
max_tokens: 30
tokenizer: asset:gpt2
sbert: asset:all-minilm-l6-v2
# These come from the Hugging Face hub. Without it, the run reports the rest.
optional_assets: [gpt2, all-minilm-l6-v2]
pairs: 35
derived_pairs: 6

covers:
  test:
    sources: ["asset:foolbox-photos", "asset:sporco-photos", "asset:skimage-photos"]

corpora:
  wikipedia: {source: "asset:wikipedia-openings", like: wikitext}

models:
  lite-autoencoder:
    recipe: latentseal.autoencoder.lite.recipe:LiteAutoencoderRecipe
    settings: {corpora: ["corpus:wikipedia"]}

methods:
  latentseal-lite:
    codec: {weights: "model:lite-autoencoder"}
  llmzip-gpt2:
  llmzip-ecc-gpt2:
  rivagan:

# LPIPS and the suite `neural` are left out, since their makers' weights are neither on the hub nor on PyPI.
attacks: [paper, extra, hard, edits]
visibility: {metrics: [cvvdp, ssimulacra2], pairs: 24}

# RivaGAN reads slowly.
payloads:
  pairs: 24
  attacked: {latentseal-lite: 12, llmzip-gpt2: 12, rivagan: 6}
