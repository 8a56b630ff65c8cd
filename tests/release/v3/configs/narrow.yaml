description: Narrow watermark networks learn 8 numbers from scratch, on one CPU core. Run benchmarks/narrow_watermark.py.

covers:
  train: {sources: ["asset:coco-train2017"], limit: 104}
  test: {sources: ["asset:coco-val2017-sample"], limit: 200}

models:
  narrow-start:
    recipe: latentseal.miniatures.models:MiniatureVideoSealRecipe
    settings:
      shape:
        payload_kind: vector
        payload_size: 8
        message_width: 16
        planes: 3
        unet_widths: [4, 8, 16, 16, 16]
        bottleneck_blocks: 1
        extractor_widths: [32, 32, 64, 64]
        extractor_depths: [1, 1, 1, 1]
        resolution: 64
  narrow-watermarker:
    recipe: latentseal.watermark.neural.recipes:WatermarkRecipe
    settings:
      covers: covers:train
      start_from: model:narrow-start
      yuv_weight: 1
      discriminator_start: 3900
      strength: {initial: 4, final: 1, start: 1200, steps: 2000}
      augmentations: {count: 0}
      training:
        steps: 4000
        decay_steps: 4400
        warmup_steps: 20
        batch_size: 8
        learning_rate: 0.001
        workers: 0
        validate_every: 400
        checkpoint_every: 400
