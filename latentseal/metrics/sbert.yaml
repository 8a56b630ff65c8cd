description: The cosine between the two texts' Sentence-BERT embeddings
metric:
  class: latentseal.metrics.text:Sbert
  args: {model: "asset:minilm"}
  kind: text
  higher_is_better: true
  range: [-1, 1]
  if_failed: 0
  heading: SBERT
  format: ".3f"
