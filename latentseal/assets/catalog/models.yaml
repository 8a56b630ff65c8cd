# No revision or checksum is pinned here: the first fetch records them, and the provenance shows them.
modernbert-base:
  credit: &modernbert ModernBERT (Warner et al. 2024), Answer.AI and LightOn
  licence: Apache-2.0
  source:
    kind: hub
    repo: answerdotai/ModernBERT-base
    allow: &modernbert-files [config.json, model.safetensors, "tokenizer*.json", special_tokens_map.json]

modernbert-large:
  credit: *modernbert
  licence: Apache-2.0
  source: {kind: hub, repo: answerdotai/ModernBERT-large, allow: *modernbert-files}

opt-125m:
  credit: OPT (Zhang et al. 2022), Meta AI
  licence: the OPT licence, for non-commercial research
  source: {kind: hub, repo: facebook/opt-125m, allow: ["*.json", merges.txt, pytorch_model.bin]}

videoseal-1.0:
  credit: VideoSeal (Fernandez et al. 2024), Meta
  licence: &videoseal see github.com/facebookresearch/videoseal
  file: y_256b_img.pth
  local: [y_256b_img.pth]
  source: {kind: url, url: "https://dl.fbaipublicfiles.com/videoseal/y_256b_img.pth"}

pixelseal:
  credit: PixelSeal, Meta
  licence: *videoseal
  file: checkpoint.pth
  source: {kind: url, url: "https://dl.fbaipublicfiles.com/videoseal/pixelseal/checkpoint.pth"}

chunkyseal:
  credit: ChunkySeal, Meta
  licence: *videoseal
  file: checkpoint.pth
  source: {kind: url, url: "https://dl.fbaipublicfiles.com/videoseal/chunkyseal/checkpoint.pth"}

latseal-release:
  credit: The LatentSeal authors' checkpoints
  licence: see the hub repository Gevennou/lseal
  source: {kind: hub, repo: Gevennou/lseal, allow: [autoencoder.ckpt, latentseal_enc.pth, latentseal_dec.pth]}
