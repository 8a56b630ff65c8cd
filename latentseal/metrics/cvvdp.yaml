description: A model of what the eye sees on a desktop display
metric:
  class: latentseal.metrics.cvvdp:ColorVideoVdp
  args: {calibration: "asset:cvvdp-calibration"}
  kind: image
  higher_is_better: true
  range: [null, 10]
  unit: JOD
  smallest_side: 4
  heading: ColorVideoVDP
  format: ".3f"
