description: The share of the bits that came back right
metric:
  class: latentseal.metrics.bits:BitAccuracy
  kind: bits
  higher_is_better: true
  range: [0, 1]
  if_failed: 0.5
  heading: Bit accuracy
  format: ".3f"
