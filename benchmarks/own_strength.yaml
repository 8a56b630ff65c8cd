description: The lite mark at the strength that each photo chooses, with COCO captions in val2017 photos.
reference: results/reference/own-strength
reference_items: [headline, robustness, fidelity, trust]
budget: native
pairs: 100
covers:
  test: {sources: ["asset:coco-val2017-sample"]}
corpora:
  coco: {source: "asset:coco-captions", like: coco, max_train: 100000}
derived_pairs: 1
methods: [latentseal-lite, llmzip-ecc-lite]
attacks: [paper, web, camera, paste, story, perspective_mirror_0.3, elastic, crop_9x16, crop_50, ffdnet_10]
visibility: {pairs: 100}
payloads: {pairs: 0}
sbert: null
