# The community export that VideoSeal's docs/baselines.md points to. It is not the makers' own.

hidden-encoder:
  credit: &hidden HiDDeN (Zhu et al. 2018), as Meta trained it, exported by tangtianzhong
  licence: &hidden-licence the makers' is CC BY-NC 4.0; the export's is unverified
  file: hidden_encoder_48b.pt
  local: [hidden_encoder_48b.pt]
  source: &export
    kind: hub
    repo: tangtianzhong/img-wm-torchscript
    revision: "845dc751783db2a03a4b14ea600b0a4a9aba89aa"
    allow: [hidden_encoder_48b.pt]

hidden-decoder:
  credit: *hidden
  licence: *hidden-licence
  file: hidden_decoder_48b.pt
  local: [hidden_decoder_48b.pt]
  source: {<<: *export, allow: [hidden_decoder_48b.pt]}

mbrs-encoder:
  credit: &mbrs MBRS (Jia et al. 2021), exported by tangtianzhong
  licence: &mbrs-licence the makers state none; the export's is unverified
  file: mbrs_256_m256_encoder.pt
  local: [mbrs_256_m256_encoder.pt]
  source: {<<: *export, allow: [mbrs_256_m256_encoder.pt]}

mbrs-decoder:
  credit: *mbrs
  licence: *mbrs-licence
  file: mbrs_256_m256_decoder.pt
  local: [mbrs_256_m256_decoder.pt]
  source: {<<: *export, allow: [mbrs_256_m256_decoder.pt]}

cin-encoder:
  credit: &cin CIN (Ma et al. 2022), exported by tangtianzhong
  licence: &cin-licence the makers state none; the export's is unverified
  file: cin_nsm_encoder.pt
  local: [cin_nsm_encoder.pt]
  source: {<<: *export, allow: [cin_nsm_encoder.pt]}

cin-decoder:
  credit: *cin
  licence: *cin-licence
  file: cin_nsm_decoder.pt
  local: [cin_nsm_decoder.pt]
  source: {<<: *export, allow: [cin_nsm_decoder.pt]}

wam-encoder:
  credit: &wam Watermark Anything (Sander et al. 2024), Meta's COCO model, exported by tangtianzhong
  licence: &wam-licence the makers' is CC BY-NC; the export's is unverified
  file: wam_encoder.pt
  local: [wam_encoder.pt]
  source: {<<: *export, allow: [wam_encoder.pt]}

wam-decoder:
  credit: *wam
  licence: *wam-licence
  file: wam_decoder.pt
  local: [wam_decoder.pt]
  source: {<<: *export, allow: [wam_decoder.pt]}
