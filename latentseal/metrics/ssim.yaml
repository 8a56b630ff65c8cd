description: Structural similarity over RGB, as scikit-image computes it
metric:
  class: latentseal.metrics.ssim:Ssim
  kind: image
  higher_is_better: true
  range: [null, 1]
  smallest_side: 7
  heading: SSIM
  format: ".4f"
