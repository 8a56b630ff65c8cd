description: The cosine between the payload and the soft values
metric:
  class: latentseal.metrics.bits:Cosine
  kind: bits
  higher_is_better: true
  range: [-1, 1]
  if_failed: 0
  heading: Cosine
  format: ".3f"
