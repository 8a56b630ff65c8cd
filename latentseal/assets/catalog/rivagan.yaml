rivagan:
  credit: RivaGAN by Zhang et al., as trained for the invisible-watermark package
  licence: MIT
  source:
    kind: wheel
    requirement: invisible-watermark==0.2.0
    folder: imwatermark
    files:
      rivagan_decoder.onnx: "6b006690cf352fa50a91a0b6d6241dbcded0a9957969e2c0665cf9a7011b3880"
      rivagan_encoder.onnx: "66bc7814fadac7d686105c8ab26c6cf2cc8e40deb83e67bb6ef5b9de9b8ece0d"
