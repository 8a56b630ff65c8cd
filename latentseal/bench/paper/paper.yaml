# Every result in "Fast, Secure, and High-Capacity Image Watermarking with Autoencoded Text Vectors"
# (Evennou, Chappelier and Kijak), under this project's names. `Result` in published.py explains the fields.
# A row holds the keys, then the values, then the extras. [a, b] is a range.

psnr: 42
max_tokens: [30, 28] # the released autoencoder's 30 include [CLS] and [SEP]

# Our other names for the paper's own systems. A card with `stands_in_for` is a stand-in all the same.
aliases:
  latentseal-released: latentseal
  magicbrush: ip2p

# The authors' splits are not published, so their weights may have met the text that we test on.
trained_elsewhere: [latentseal-released]

results:
  # "GBlur 5" is read as sigma 5 here. At a kernel size of 5 the paper's own cosine is 0.979, too high to ruin text.
  robustness:
    label: tab:double_column
    title: Robustness by transform
    table: robustness
    keys: [method, corpus, attack]
    values: &text_metrics
      # No score from 0 to 100 varies more than a yes-or-no one with the same mean.
      bleu4: &bleu4 {name: BLEU-4, tolerance: 1, error: rate, rounding: 0.05}
      exact: {<<: *bleu4, name: exact match (%)}
    needs: [covers, psnr, max_tokens]
    any_corpus: true
    rows:
      - [latentseal, pixmo-cap, identity, 97.34, 92.84]
      - [latentseal, pixmo-cap, hflip, 97.15, 92.23]
      - [latentseal, pixmo-cap, rotate_5, 95.08, 87.89]
      - [latentseal, pixmo-cap, rotate_10, 88.26, 74.17]
      - [latentseal, pixmo-cap, rotate_90, 94.54, 87.39]
      - [latentseal, pixmo-cap, crop_90, 93.27, 83.50]
      - [latentseal, pixmo-cap, perspective_0.3, 85.01, 69.88]
      - [latentseal, pixmo-cap, perspective_0.5, 36.99, 10.99]
      - [latentseal, pixmo-cap, noise_10, 13.45, 0.00]
      - [latentseal, pixmo-cap, blur_sigma_5, 8.75, 0.55]
      - [latentseal, pixmo-cap, saturation_0.5, 96.74, 92.18]
      - [latentseal, pixmo-cap, saturation_1.5, 96.86, 92.13]
      - [latentseal, pixmo-cap, contrast_0.5, 95.84, 90.41]
      - [latentseal, pixmo-cap, contrast_1.5, 84.95, 70.23]
      - [latentseal, pixmo-cap, brightness_0.5, 95.95, 90.36]
      - [latentseal, pixmo-cap, brightness_1.5, 83.48, 69.93]
      - [latentseal, pixmo-cap, hue_0.1, 92.72, 82.34]
      - [latentseal, pixmo-cap, hue_-0.1, 92.32, 81.58]
      - [latentseal, pixmo-cap, jpeg_80, 89.39, 74.27]
      - [latentseal, pixmo-cap, jpeg_75, 85.60, 68.06]
      - [latentseal, pixmo-cap, jpeg_70, 81.21, 58.83]
      - [latentseal, pixmo-cap, jpeg_60, 66.50, 31.48]
      - [latentseal, pixmo-cap, jpeg_50, 47.56, 10.95]
      - [latentseal, pixmo-cap, jpeg_40, 24.32, 0.45]
      - [videoseal-llmzip, pixmo-cap, identity, 92.97, 89.20]
      - [videoseal-llmzip, pixmo-cap, hflip, 93.52, 89.40]
      - [videoseal-llmzip, pixmo-cap, rotate_5, 89.67, 84.36]
      - [videoseal-llmzip, pixmo-cap, rotate_10, 79.82, 71.14]
      - [videoseal-llmzip, pixmo-cap, rotate_90, 90.66, 85.67]
      - [videoseal-llmzip, pixmo-cap, crop_90, 80.14, 71.75]
      - [videoseal-llmzip, pixmo-cap, perspective_0.3, 77.26, 67.66]
      - [videoseal-llmzip, pixmo-cap, perspective_0.5, 9.69, 0.96]
      - [videoseal-llmzip, pixmo-cap, noise_10, 1.83, 0.00]
      - [videoseal-llmzip, pixmo-cap, blur_sigma_5, 1.17, 0.00]
      - [videoseal-llmzip, pixmo-cap, saturation_0.5, 93.14, 89.10]
      - [videoseal-llmzip, pixmo-cap, saturation_1.5, 92.59, 88.14]
      - [videoseal-llmzip, pixmo-cap, contrast_0.5, 92.69, 88.60]
      - [videoseal-llmzip, pixmo-cap, contrast_1.5, 72.96, 64.18]
      - [videoseal-llmzip, pixmo-cap, brightness_0.5, 91.75, 87.18]
      - [videoseal-llmzip, pixmo-cap, brightness_1.5, 72.00, 63.72]
      - [videoseal-llmzip, pixmo-cap, hue_0.1, 79.53, 71.39]
      - [videoseal-llmzip, pixmo-cap, hue_-0.1, 79.88, 71.64]
      - [videoseal-llmzip, pixmo-cap, jpeg_80, 86.08, 78.71]
      - [videoseal-llmzip, pixmo-cap, jpeg_75, 81.29, 71.49]
      - [videoseal-llmzip, pixmo-cap, jpeg_70, 75.68, 63.87]
      - [videoseal-llmzip, pixmo-cap, jpeg_60, 51.99, 33.75]
      - [videoseal-llmzip, pixmo-cap, jpeg_50, 31.61, 13.82]
      - [videoseal-llmzip, pixmo-cap, jpeg_40, 11.12, 1.56]

  significance:
    label: tab:double_column
    title: LatentSeal's lead over the baseline
    table: wilcoxon
    derive: latentseal.bench.paper.derived:significant_leads
    keys: [method, rival, corpus]
    values:
      leads: {name: "attacks of the 24 with significantly higher BLEU-4", tolerance: 0, format: .0f}
    needs: [covers, psnr, max_tokens]
    any_corpus: true
    rows:
      - [latentseal, videoseal-llmzip, pixmo-cap, 24]

  corpora:
    label: tab:comparison_multi_reduced
    title: The three corpora
    table: corpora
    keys: [method, corpus, attack]
    values: *text_metrics
    samples_on: {wikitext-long: 320} # 16% of 2,000 messages
    doubts:
      - where: {method: videoseal-llmzip, corpus: pixmo-cap, attack: rotate_5}
        why: the paper's other table prints these values for a rotation of 10°
    needs: [covers, psnr, max_tokens]
    rows:
      - [latentseal, pixmo-cap, identity, 97.3, 92.8]
      - [videoseal-llmzip, pixmo-cap, identity, 93.0, 89.2]
      - [latentseal, pixmo-cap, jpeg_75, 85.6, 68.1]
      - [videoseal-llmzip, pixmo-cap, jpeg_75, 81.3, 71.5]
      - [latentseal, pixmo-cap, rotate_5, 95.1, 87.9]
      - [videoseal-llmzip, pixmo-cap, rotate_5, 79.8, 71.1]
      - [latentseal, pixmo-cap, crop_90, 93.27, 83.5]
      - [videoseal-llmzip, pixmo-cap, crop_90, 80.1, 71.8]
      - [latentseal, pixmo-cap, noise_10, 13.5, 0.0]
      - [videoseal-llmzip, pixmo-cap, noise_10, 1.8, 0.0]
      - [latentseal, coco, identity, 99.0, 97.7]
      - [videoseal-llmzip, coco, identity, 97.4, 96.9]
      - [latentseal, coco, jpeg_75, 93.9, 85.2]
      - [videoseal-llmzip, coco, jpeg_75, 87.4, 85.1]
      - [latentseal, coco, rotate_5, 97.6, 94.6]
      - [videoseal-llmzip, coco, rotate_5, 94.7, 93.9]
      - [latentseal, coco, crop_90, 95.2, 90.7]
      - [videoseal-llmzip, coco, crop_90, 89.9, 87.9]
      - [latentseal, coco, noise_10, 17.3, 0.8]
      - [videoseal-llmzip, coco, noise_10, 0.0, 0.3]
      - [latentseal, wikitext-long, identity, 76.3, 51.6]
      - [videoseal-llmzip, wikitext-long, identity, 79.9, 0]
      - [latentseal, wikitext-long, jpeg_75, 39.3, 7.9]
      - [videoseal-llmzip, wikitext-long, jpeg_75, 64.4, 0]
      - [latentseal, wikitext-long, rotate_5, 65.7, 40.2]
      - [videoseal-llmzip, wikitext-long, rotate_5, 77.3, 0]
      - [latentseal, wikitext-long, crop_90, 59.1, 30.5]
      - [videoseal-llmzip, wikitext-long, crop_90, 69.5, 0]
      - [latentseal, wikitext-long, noise_10, 4.5, 0.0]
      - [videoseal-llmzip, wikitext-long, noise_10, 0.7, 0.0]

  cosine:
    label: tab:robustness_analysis_subset
    title: Cosine at 42 dB
    table: cosine
    keys: [method, attack]
    values: &cosine
      cosine: {name: mean cosine, tolerance: 0.005, format: .3f, error: sd, rounding: 0.0005}
    extras: [sd]
    needs: [covers, psnr]
    rows:
      - [latentseal, identity, 0.984, 0.018]
      - [latentseal, saturation_0.5, 0.984, 0.018]
      - [latentseal, hflip, 0.983, 0.018]
      - [latentseal, saturation_1.5, 0.983, 0.019]
      - [latentseal, contrast_0.5, 0.982, 0.021]
      - [latentseal, brightness_0.5, 0.981, 0.022]
      - [latentseal, blur_5, 0.979, 0.024]
      - [latentseal, rotate_90, 0.977, 0.023]
      - [latentseal, hue_0.1, 0.972, 0.026]
      - [latentseal, hue_-0.1, 0.972, 0.029]
      - [latentseal, perspective_0.3, 0.972, 0.028]
      - [latentseal, jpeg_80, 0.965, 0.026]
      - [latentseal, contrast_1.5, 0.958, 0.050]
      - [latentseal, brightness_1.5, 0.956, 0.054]
      - [latentseal, jpeg_70, 0.949, 0.030]
      - [latentseal, rotate_10, 0.938, 0.055]
      - [latentseal, perspective_0.5, 0.933, 0.061]
      - [latentseal, jpeg_60, 0.928, 0.035]
      - [latentseal, jpeg_50, 0.903, 0.042]
      - [latentseal, blur_17, 0.898, 0.091]
      - [latentseal, jpeg_40, 0.862, 0.046]

  cosine_psnr:
    label: tab:robustness_analysis_subset
    title: Cosine at 41 and 43 dB
    table: cosine_psnr
    keys: [method, attack, target_psnr]
    values: *cosine
    extras: [sd]
    needs: [covers]
    rows:
      - [latentseal, identity, 41, 0.987, 0.012]
      - [latentseal, saturation_0.5, 41, 0.987, 0.013]
      - [latentseal, hflip, 41, 0.986, 0.013]
      - [latentseal, saturation_1.5, 41, 0.986, 0.013]
      - [latentseal, contrast_0.5, 41, 0.986, 0.014]
      - [latentseal, brightness_0.5, 41, 0.985, 0.015]
      - [latentseal, blur_5, 41, 0.983, 0.017]
      - [latentseal, rotate_90, 41, 0.981, 0.017]
      - [latentseal, hue_0.1, 41, 0.976, 0.020]
      - [latentseal, hue_-0.1, 41, 0.976, 0.022]
      - [latentseal, perspective_0.3, 41, 0.976, 0.022]
      - [latentseal, jpeg_80, 41, 0.972, 0.018]
      - [latentseal, contrast_1.5, 41, 0.966, 0.038]
      - [latentseal, brightness_1.5, 41, 0.960, 0.055]
      - [latentseal, jpeg_70, 41, 0.961, 0.022]
      - [latentseal, rotate_10, 41, 0.949, 0.043]
      - [latentseal, perspective_0.5, 41, 0.942, 0.053]
      - [latentseal, jpeg_60, 41, 0.944, 0.026]
      - [latentseal, jpeg_50, 41, 0.924, 0.030]
      - [latentseal, blur_17, 41, 0.913, 0.078]
      - [latentseal, jpeg_40, 41, 0.889, 0.035]
      - [latentseal, identity, 43, 0.980, 0.023]
      - [latentseal, saturation_0.5, 43, 0.980, 0.023]
      - [latentseal, hflip, 43, 0.979, 0.024]
      - [latentseal, saturation_1.5, 43, 0.979, 0.024]
      - [latentseal, contrast_0.5, 43, 0.978, 0.026]
      - [latentseal, brightness_0.5, 43, 0.976, 0.028]
      - [latentseal, blur_5, 43, 0.974, 0.031]
      - [latentseal, rotate_90, 43, 0.972, 0.030]
      - [latentseal, hue_0.1, 43, 0.964, 0.033]
      - [latentseal, hue_-0.1, 43, 0.965, 0.036]
      - [latentseal, perspective_0.3, 43, 0.965, 0.036]
      - [latentseal, jpeg_80, 43, 0.955, 0.032]
      - [latentseal, contrast_1.5, 43, 0.952, 0.053]
      - [latentseal, brightness_1.5, 43, 0.947, 0.066]
      - [latentseal, jpeg_70, 43, 0.935, 0.038]
      - [latentseal, rotate_10, 43, 0.924, 0.070]
      - [latentseal, perspective_0.5, 43, 0.920, 0.073]
      - [latentseal, jpeg_60, 43, 0.909, 0.043]
      - [latentseal, jpeg_50, 43, 0.877, 0.048]
      - [latentseal, blur_17, 43, 0.881, 0.104]
      - [latentseal, jpeg_40, 43, 0.827, 0.052]

  # The abstract gives one range for both corpora. The paper keeps to "non-catastrophic" attacks without
  # listing them, so this and the operating points are met on all 24 of its own.
  auc:
    label: fig:roc
    title: ROC of the confidence score
    table: roc
    where: {scope: paper}
    keys: [method, corpus]
    values:
      auc: {name: AUC, tolerance: 0.005, format: .3f, error: ours, rounding: 0.005}
    needs: [covers, psnr, max_tokens]
    rows:
      - [latentseal, pixmo-cap, [0.97, 0.99]]
      - [latentseal, wikitext, [0.97, 0.99]]

  operating_points:
    label: tab:thr
    title: Operating points
    table: operating_points
    where: {scope: paper}
    keys: [method, corpus, target_fpr]
    values:
      threshold: {name: threshold, tolerance: 5}
      tpr: {name: true-positive rate (%), tolerance: 2, error: ours, rounding: 0.05}
    needs: [covers, psnr, max_tokens]
    rows:
      - [latentseal, pixmo-cap, 0.0001, 170.16, 63.4]
      - [latentseal, pixmo-cap, 0.01, 154.94, 77.9]
      - [latentseal, pixmo-cap, 0.1, 120.66, 97.2]
      - [latentseal, wikitext, 0.0001, 192.69, 44.8]
      - [latentseal, wikitext, 0.01, 176.84, 61.9]
      - [latentseal, wikitext, 0.1, 139.75, 90.7]

  # Not a printed number: a calibrated p-value is at most 0.01 for at most 1% of images without a message.
  calibration:
    label: eq:pvalue
    title: The score is a calibrated p-value
    table: controls
    where: {p: 0.01}
    keys: [method, attack]
    values:
      share: {name: share with p ≤ 0.01 (%), tolerance: 0.5, error: 0}
    rows:
      - [latentseal, unmarked, [0, 1]]
      - [latentseal, wrong_key, [0, 1]]

  edit_psnr:
    label: tab:psnr-editing
    title: PSNR of the edits
    table: edit_psnr
    keys: [attack]
    values:
      mean: &decibels {name: mean (dB), tolerance: 1, error: ours}
      q1: {<<: *decibels, name: first quartile (dB)}
      median: {<<: *decibels, name: median (dB)}
      q3: {<<: *decibels, name: third quartile (dB)}
    needs: [covers]
    rows:
      - [hidream-e1, 15.6372, 10.2666, 14.8781, 20.0194]
      - [ip2p, 19.8388, 13.7499, 19.7041, 25.3874]

  # The figure's numbers are not in the text, which says only that LatentSeal does better.
  edits:
    label: fig:image_editing_attacks
    title: LatentSeal's lead after editing
    table: wilcoxon
    derive: latentseal.bench.paper.derived:bleu_leads
    keys: [method, rival, corpus, attack]
    values:
      leads: {name: "significantly higher BLEU-4 (1 yes, 0 no)", tolerance: 0, format: .0f}
    needs: [covers, psnr, max_tokens]
    any_corpus: true
    rows:
      - [latentseal, videoseal-llmzip, pixmo-cap, hidream-e1, 1]
      - [latentseal, videoseal-llmzip, pixmo-cap, ip2p, 1]

  # The paper does not say which GPU gave this ratio. It has no repeats, so timings get a standard error of
  # 10%: its NumPy rotations scatter by 9% over the batch sizes above 1, which should not matter to them.
  speed:
    label: fig:splash
    title: Decoding speed
    table: speed
    keys: [method, rival, batch]
    values:
      speedup: {name: times faster, tolerance: 12, error: 0.1}
    needs: [gpu]
    rows:
      - [latentseal, videoseal-llmzip, 128, 121]

  gpu_memory:
    label: Computation
    title: Peak GPU memory
    table: gpu_memory
    keys: [method]
    values:
      peak_gpu_gb: {name: GB for the whole pipeline at a batch of 1, tolerance: 0, format: .2f}
    rows:
      - [latentseal, [0, 3]]

  rotation:
    label: tab:matrix_gen
    title: Time to draw a rotation
    table: rotation
    keys: [generator, dimension, batch]
    values:
      ms: {name: median ms per matrix, tolerance: 0.25, relative: true, format: .3f, error: 0.1}
    hardware: T4
    rows:
      - [np_orig, 32, 1, 0.315]
      - [np_orig, 32, 4, 0.170]
      - [np_orig, 32, 16, 0.160]
      - [np_orig, 32, 64, 0.162]
      - [np_orig, 32, 256, 0.177]
      - [np_orig, 64, 1, 0.467]
      - [np_orig, 64, 4, 0.468]
      - [np_orig, 64, 16, 0.456]
      - [np_orig, 64, 64, 0.515]
      - [np_orig, 64, 256, 0.471]
      - [np_orig, 128, 1, 2.835]
      - [np_orig, 128, 4, 2.714]
      - [np_orig, 128, 16, 2.649]
      - [np_orig, 128, 64, 2.742]
      - [np_orig, 128, 256, 2.742]
      - [np_orig, 256, 1, 9.104]
      - [np_orig, 256, 4, 9.247]
      - [np_orig, 256, 16, 9.097]
      - [np_orig, 256, 64, 9.526]
      - [np_orig, 256, 256, 9.690]
      - [np_fast, 32, 1, 0.294]
      - [np_fast, 32, 4, 0.161]
      - [np_fast, 32, 16, 0.155]
      - [np_fast, 32, 64, 0.160]
      - [np_fast, 32, 256, 0.165]
      - [np_fast, 64, 1, 0.486]
      - [np_fast, 64, 4, 0.485]
      - [np_fast, 64, 16, 0.464]
      - [np_fast, 64, 64, 0.756]
      - [np_fast, 64, 256, 0.478]
      - [np_fast, 128, 1, 2.626]
      - [np_fast, 128, 4, 2.630]
      - [np_fast, 128, 16, 2.627]
      - [np_fast, 128, 64, 2.655]
      - [np_fast, 128, 256, 2.632]
      - [np_fast, 256, 1, 8.905]
      - [np_fast, 256, 4, 8.830]
      - [np_fast, 256, 16, 8.726]
      - [np_fast, 256, 64, 9.192]
      - [np_fast, 256, 256, 9.481]
      - [torch_batched, 32, 1, 0.551]
      - [torch_batched, 32, 4, 0.290]
      - [torch_batched, 32, 16, 0.119]
      - [torch_batched, 32, 64, 0.057]
      - [torch_batched, 32, 256, 0.039]
      - [torch_batched, 64, 1, 0.552]
      - [torch_batched, 64, 4, 0.527]
      - [torch_batched, 64, 16, 0.181]
      - [torch_batched, 64, 64, 0.091]
      - [torch_batched, 64, 256, 0.061]
      - [torch_batched, 128, 1, 1.025]
      - [torch_batched, 128, 4, 0.722]
      - [torch_batched, 128, 16, 0.729]
      - [torch_batched, 128, 64, 0.272]
      - [torch_batched, 128, 256, 0.133]
      - [torch_batched, 256, 1, 1.560]
      - [torch_batched, 256, 4, 1.592]
      - [torch_batched, 256, 16, 3.588]
      - [torch_batched, 256, 64, 1.315]
      - [torch_batched, 256, 256, 0.558]
      - [torch_keyed, 32, 1, 0.592]
      - [torch_keyed, 32, 4, 0.478]
      - [torch_keyed, 32, 16, 0.470]
      - [torch_keyed, 32, 64, 0.474]
      - [torch_keyed, 32, 256, 0.462]
      - [torch_keyed, 64, 1, 0.633]
      - [torch_keyed, 64, 4, 0.593]
      - [torch_keyed, 64, 16, 0.560]
      - [torch_keyed, 64, 64, 0.747]
      - [torch_keyed, 64, 256, 0.547]
      - [torch_keyed, 128, 1, 1.200]
      - [torch_keyed, 128, 4, 1.228]
      - [torch_keyed, 128, 16, 0.956]
      - [torch_keyed, 128, 64, 0.942]
      - [torch_keyed, 128, 256, 1.089]
      - [torch_keyed, 256, 1, 1.775]
      - [torch_keyed, 256, 4, 1.634]
      - [torch_keyed, 256, 16, 1.591]
      - [torch_keyed, 256, 64, 1.650]
      - [torch_keyed, 256, 256, 1.600]

  # The text says that np_fast "trims a few percent". These are the medians of the ratios in the table above.
  numpy_ratio:
    label: tab:matrix_gen
    title: The two NumPy ways to draw a rotation
    table: rotation
    derive: latentseal.bench.paper.derived:numpy_ratios
    keys: [dimension]
    values:
      ratio: {name: np_fast's time over np_orig's, tolerance: 0.02, format: .3f, error: ours}
    rows:
      - [32, 0.947]
      - [64, 1.036]
      - [128, 0.968]
      - [256, 0.965]

  overlap:
    label: fig:data_difficulty
    title: Train-test n-gram overlap
    table: overlap
    keys: [corpus, order]
    values:
      overlap: {name: test n-grams seen in training (%), tolerance: 2}
    needs: [max_tokens]
    rows:
      - [wikitext, 4, 27]

  oversize:
    label: fig:oversize
    title: Messages above 256 bits
    table: oversize
    keys: [method, corpus, tokens]
    values:
      oversize: {name: share above 256 bits (%), tolerance: 2, error: rate, rounding: 0.5}
    samples: 4000
    rows:
      - [videoseal-llmzip, wikitext, 30, 16]

  tokens:
    label: tab:bleu4_identity
    title: 30 against 40 tokens
    table: tokens
    where: {sigma: 0.01}
    keys: [method, corpus, tokens]
    values: &bleu
      bleu4: *bleu4
    rows:
      - [latentseal, pixmo-cap, 30, 99.1]
      - [latentseal, pixmo-cap, 40, 95.0]
      - [latentseal, wikitext, 30, 98.7]
      - [latentseal, wikitext, 40, 89.6]

  # The paper calls mean pooling worse, and gives no number for it.
  ablations:
    label: sec:failure
    title: Ablations
    table: ablations
    where: {sigma: 0.01}
    keys: [method, corpus, variant]
    values: *bleu
    rows:
      - [latentseal, wikitext, base, 98.0]
      - [latentseal, wikitext, large-encoder, 97.5]
      - [latentseal, wikitext, no-bottleneck, 0.3]
      - [latentseal, pixmo-cap, base, 99.1]
      - [latentseal, pixmo-cap-C, base, 94.2]

  # The first eight rows, which trained to convergence, are also tab:sweep_results.
  sweep:
    label: tab:sweep
    title: Hyperparameter sweep
    table: sweep
    where: {sigma: 0.01}
    keys: [method, corpus, hidden, layers, latent, learning_rate, batch, lora_rank]
    values: *bleu
    extras: [loss, hours]
    rows:
      - [latentseal, wikitext, 512, 10, 256, 2.5e-4, 128, 32, 98.72, 0.0343, 10.33]
      - [latentseal, wikitext, 512, 10, 256, 5.0e-4, 256, 32, 98.59, 0.0360, 6.97]
      - [latentseal, wikitext, 768, 8, 256, 3.0e-4, 256, 32, 97.56, 0.0556, 6.72]
      - [latentseal, wikitext, 512, 8, 256, 3.0e-4, 256, 32, 95.44, 0.0504, 6.67]
      - [latentseal, wikitext, 512, 10, 256, 1.5e-4, 128, 32, 95.27, 0.0451, 10.80]
      - [latentseal, wikitext, 768, 12, 256, 3.0e-4, 256, 32, 94.55, 0.0436, 7.34]
      - [latentseal, wikitext, 768, 8, 256, 1.5e-4, 128, 32, 94.75, 0.0457, 10.20]
      - [latentseal, wikitext, 512, 8, 256, 1.5e-4, 128, 32, 93.71, 0.0625, 10.03]
      - [latentseal, wikitext, 512, 6, 384, 5.0e-4, 256, 32, 82.22, 0.1936, 1.74]
      - [latentseal, wikitext, 1024, 6, 256, 5.0e-4, 256, 16, 80.98, 0.1571, 1.71]
      - [latentseal, wikitext, 512, 4, 256, 5.0e-4, 256, 8, 71.27, 0.2857, 1.62]
      - [latentseal, wikitext, 512, 4, 256, 5.0e-4, 256, 32, 70.84, 0.2746, 1.62]
      - [latentseal, wikitext, 512, 4, 256, 3.0e-4, 256, 16, 67.45, 0.3617, 1.69]
      - [latentseal, wikitext, 512, 6, 384, 2.0e-4, 512, 32, 63.94, 0.3871, 1.54]
      - [latentseal, wikitext, 512, 4, 256, 6.0e-4, 512, 8, 63.76, 0.3767, 1.41]
      - [latentseal, wikitext, 768, 4, 256, 1.0e-3, 512, 16, 61.47, 0.3987, 1.42]
      - [latentseal, wikitext, 1024, 10, 256, 2.0e-4, 512, 16, 53.53, 0.4758, 1.62]
      - [latentseal, wikitext, 512, 8, 128, 3.0e-4, 256, 8, 43.62, 0.4110, 1.71]
      - [latentseal, wikitext, 1024, 8, 256, 1.0e-4, 256, 8, 43.65, 0.6521, 1.78]
      - [latentseal, wikitext, 768, 4, 256, 2.0e-4, 512, 16, 43.65, 0.6960, 1.43]
      - [latentseal, wikitext, 768, 4, 128, 5.0e-4, 256, 8, 40.86, 0.4831, 1.60]
      - [latentseal, wikitext, 768, 6, 128, 6.0e-4, 512, 32, 40.38, 0.4886, 1.44]
      - [latentseal, wikitext, 768, 4, 128, 3.0e-4, 256, 16, 29.02, 0.9398, 1.60]
      - [latentseal, wikitext, 1024, 4, 128, 1.0e-4, 256, 8, 17.88, 2.0437, 1.60]
      - [latentseal, wikitext, 512, 6, 256, 1.0e-3, 512, 32, 3.18, 3.6489, 1.46]
      - [latentseal, wikitext, 1024, 10, 128, 6.0e-4, 512, 16, 0.04, 4.0135, 1.52]
      - [latentseal, wikitext, 1024, 8, 256, 1.0e-3, 512, 16, 0.05, 3.8204, 1.53]
      - [latentseal, wikitext, 512, 8, 256, 1.0e-3, 512, 16, 0.04, 3.6161, 1.50]

  datasets:
    label: tab:dataset_splits
    title: Data set sizes
    table: datasets
    keys: [corpus]
    values:
      train: &size {name: training samples, tolerance: 0.03, relative: true, format: ",.0f", cap: max_train}
      validation: {<<: *size, name: validation samples, cap: max_validation}
      test: {<<: *size, name: test samples, cap: max_test}
    rows:
      - [coco, 300000, 10000, 15000]
      - [pixmo-cap, 3971255, 44125, 397126]

  wikitext_rows:
    label: tab:dataset_splits
    title: WikiText's sizes
    table: counts
    keys: [quantity]
    values:
      value: {name: rows, tolerance: 0.03, relative: true, format: ",.0f"}
    rows:
      - ["WikiText, train", 1800000]
      - ["WikiText, validation", 3760]
      - ["WikiText, test", 4760]

  # The appendix describes one network and the authors released another, so each count is judged on both.
  parameters:
    label: app:ae_archi
    title: Size of the autoencoder
    table: counts
    keys: [quantity]
    values:
      value: {name: count, tolerance: 0.02, relative: true, format: ",.0f"}
    rows:
      - ["encoder, as in the appendix", 155000000]
      - ["decoder, as in the appendix", 42000000]
      - ["encoder, as released", 155000000]
      - ["decoder, as released", 42000000]
      - [vocabulary, 50368]
