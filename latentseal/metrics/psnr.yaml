description: Peak signal-to-noise ratio over RGB
metric:
  class: latentseal.metrics.image:Psnr
  kind: image
  higher_is_better: true
  unit: dB
  heading: PSNR
  format: ".2f"
