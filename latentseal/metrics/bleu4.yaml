description: sacrebleu's sentence BLEU, with the effective order; scripts without spaces go by characters
metric:
  class: latentseal.metrics.text:Bleu
  kind: text
  higher_is_better: true
  range: [0, 100]
  heading: BLEU-4
  format: ".1f"
