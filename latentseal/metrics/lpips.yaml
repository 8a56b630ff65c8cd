description: The distance between AlexNet's features
metric:
  class: latentseal.metrics.lpips:Lpips
  args: {weights: "asset:lpips-alexnet"}
  kind: image
  higher_is_better: false
  range: [0, null]
  smallest_side: 31
  heading: LPIPS
  format: ".4f"
