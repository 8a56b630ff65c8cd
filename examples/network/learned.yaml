description: A small network is trained on COCO photos, and set beside the default method for sealing
pairs: 64
tokenizer: asset:gpt2
sbert: null

covers:
  train: {sources: ["asset:coco-train2017"], limit: 104}
  test: {sources: ["asset:coco-val2017-sample"], limit: 64}

corpora:
  coco: {source: "asset:coco-captions", like: coco, max_train: 1000}

methods: [tiny, bigram-ecc]
attacks: [jpeg_50, brightness_1.5, greyscale, crop_90, hflip]
visibility: {metrics: [ssimulacra2]}
