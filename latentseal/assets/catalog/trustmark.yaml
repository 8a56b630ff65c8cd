trustmark-q-config:
  credit: &credit TrustMark (Bui et al. 2023), Adobe
  licence: &licence see github.com/adobe/trustmark
  file: trustmark_Q.yaml
  local: [trustmark_Q.yaml]
  source: {kind: url, url: "https://cai-watermark.adobe.net/watermarking/trustmark-models/trustmark_Q.yaml"}

trustmark-q-encoder:
  credit: *credit
  licence: *licence
  file: encoder_Q.ckpt
  local: [encoder_Q.ckpt]
  source: {kind: url, url: "https://cai-watermark.adobe.net/watermarking/trustmark-models/encoder_Q.ckpt"}

trustmark-q-decoder:
  credit: *credit
  licence: *licence
  file: decoder_Q.ckpt
  local: [decoder_Q.ckpt]
  source: {kind: url, url: "https://cai-watermark.adobe.net/watermarking/trustmark-models/decoder_Q.ckpt"}
