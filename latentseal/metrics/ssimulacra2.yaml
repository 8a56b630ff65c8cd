description: A multi-scale score that was fitted to ratings of compressed photos
metric:
  class: latentseal.metrics.ssimulacra2:Ssimulacra2
  kind: image
  higher_is_better: true
  range: [null, 100]
  smallest_side: 8
  heading: SSIMULACRA2
  format: ".1f"
