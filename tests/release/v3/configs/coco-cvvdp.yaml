description: The CPU methods as shipped, on COCO captions and val2017 photos, all at one ColorVideoVDP. Needs a CPU.
budget: {cvvdp: 9.88}
reference: results/reference/equal-cvvdp
reference_items: [headline, corpora, bit_accuracy, fidelity]
pairs: 48
derived_pairs: 10

covers:
  test: {sources: ["asset:coco-val2017-sample"], limit: 200}

corpora:
  coco: {source: "asset:coco-captions", like: coco, max_train: 100000}

methods: [latentseal-lite, llmzip-lite, llmzip-ecc-lite, dwt-dct-svd-llmzip, latentseal-small, rivagan]

attacks: [paper, web, hard, ffdnet_10]
payloads: {pairs: 12, attacked: {rivagan: 6}}
visibility: {pairs: 20}
