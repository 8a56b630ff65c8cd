description: Whether the text that was read equals the one that was sent
metric:
  class: latentseal.metrics.text:Exact
  kind: text
  higher_is_better: true
  range: [0, 1]
  heading: Exact match
  format: ".1f"
