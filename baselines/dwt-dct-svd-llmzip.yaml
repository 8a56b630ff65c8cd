description: LLMZip through the DWT-DCT-SVD mark of invisible-watermark, on the luma
experiments: []
payload: {kind: bits, size: 256}
channel:
  class: baselines.dwt_dct_svd:DwtDctSvdChannel
  args: {bits: 256, plane: "y", reach: 0.7}
