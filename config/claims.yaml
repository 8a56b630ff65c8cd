description: The paper's claims that need no GPU and no training. Needs the internet and an idle CPU. Ask for the target tables/scorecard.
reference: results/reference/claims
reference_items: [scorecard, counts, rotation]
tokenizer: asset:modernbert-base
sbert: null

corpora:
  wikitext: {source: "asset:wikitext-103", like: wikitext}
  pixmo-cap: {source: "asset:pixmo-cap", like: pixmo-cap, sampling: pack, validation_fraction: 0.01, test_fraction: 0.09}

studies:
  counts:
  corpus_statistics:
  rotation_speed:

# No claim here is about a watermark, but every experiment has a method and some trials.
methods: [bigram-ecc]
exclude: ["*"]
covers:
  test: {sources: ["asset:skimage-photos"]}
pairs: 2
derived_pairs: 1
shards: 1
attacks: []
payloads: {pairs: 0}
visibility: {metrics: []}
