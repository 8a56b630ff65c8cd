description: Attackers who know the defence, and finding tampering, on COCO val2017. Needs a CPU. See docs/security.md.
reference: results/reference/security
reference_items: [removal, forgery, tamper]
tokenizer: asset:gpt2
sbert: null
pairs: 24

covers:
  test: {sources: ["asset:coco-val2017-sample"], limit: 200}

corpora:
  # So small a fraction leaves out the split coco-C.
  coco: {source: "asset:coco-captions", like: coco, max_train: 1000, hard_fraction: 0.0001}

methods: [latentseal-lite, llmzip-ecc-gpt2, dwt-dct-svd-llmzip]

attacks: [adv-embedding-10-steps, spectral, averaging, overwrite]
payloads: {pairs: 0}
visibility: {metrics: []}

studies:
  adversarial: {strengths: [1, 2]}
  tamper: {pairs: 140, describer: detr, skip: [llmzip-ecc-gpt2, dwt-dct-svd-llmzip]}
