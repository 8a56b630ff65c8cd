description: A small learned watermark, with the error-corrected codec
payload: {kind: bits, size: 256}
codec: bigram-ecc
network:
  class: "tiny:Tiny"
  args: {bits: 256}
  resolution: 128
  train:
    augmentations: {count: 1, leave_out: [hflip, crop, rotate, perspective, blur, median], jpeg: [60, 90]}
    training: {steps: 1000, batch_size: 16, learning_rate: 0.002}
