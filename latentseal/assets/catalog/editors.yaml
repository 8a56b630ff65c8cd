# The image editors.
instruct-pix2pix:
  credit: InstructPix2Pix (Brooks et al. 2023)
  licence: see the hub repository timbrooks/instruct-pix2pix
  source:
    kind: hub
    repo: timbrooks/instruct-pix2pix
    revision: "31519b5cb02a7fd89b906d88731cd4d6a7bbf88d"
    allow: &stable-diffusion-files
      - model_index.json
      - "*/*.json"
      - "tokenizer/*"
      - text_encoder/model.safetensors
      - unet/diffusion_pytorch_model.safetensors
      - vae/diffusion_pytorch_model.safetensors

magicbrush:
  credit: InstructPix2Pix fine-tuned on MagicBrush (Zhang et al. 2023), in diffusers format
  licence: see the hub repository vinesmsuic/magicbrush-jul7
  source:
    kind: hub
    repo: vinesmsuic/magicbrush-jul7
    allow: [model_index.json, "scheduler/*", "tokenizer/*", "text_encoder/*", "unet/*", "vae/*"]

stable-diffusion-1.4:
  credit: Stable Diffusion 1.4 (Rombach et al. 2022), CompVis
  licence: see the hub repository CompVis/stable-diffusion-v1-4
  source:
    kind: hub
    repo: CompVis/stable-diffusion-v1-4
    revision: "133a221b8aa7292a167afc5127cb63fb5005638b"
    allow: *stable-diffusion-files

bmshj2018-factorized-3:
  credit: The factorized-prior model of Ballé et al. (2018) at quality 3, trained by CompressAI (InterDigital)
  licence: see github.com/InterDigitalInc/CompressAI
  source:
    kind: url
    url: https://compressai.s3.amazonaws.com/models/v1/bmshj2018-factorized-prior-3-5c6f152b.pth.tar

hidream-e1-1:
  credit: HiDream-E1.1 (Cai et al. 2025), HiDream.ai
  licence: see the hub repository HiDream-ai/HiDream-E1-1
  source: {kind: hub, repo: HiDream-ai/HiDream-E1-1, allow: ["transformer/*"]}

hidream-i1-full:
  credit: HiDream-I1 (Cai et al. 2025), HiDream.ai, without its transformer's weights
  licence: see the hub repository HiDream-ai/HiDream-I1-Full
  source:
    kind: hub
    repo: HiDream-ai/HiDream-I1-Full
    allow: [model_index.json, "scheduler/*", "tokenizer*/*", "text_encoder*/*", "vae/*", transformer/config.json]

hidream-e1-pipeline:
  credit: HiDream-E1's editing pipeline, HiDream.ai
  licence: MIT
  source:
    kind: url
    url: https://raw.githubusercontent.com/HiDream-ai/HiDream-E1/f6f0631e9b621fa113f74d3b2e2cf2bc5314ef10/pipeline_hidream_image_editing.py
    sha256: "e08089f6f1655a363302b7f781bb38d4774431357c15f148f28360ca53638bf1"

llama-3.1-8b-instruct:
  credit: Llama 3.1, Meta
  licence: Llama 3.1 Community License
  source:
    kind: hub
    repo: meta-llama/Llama-3.1-8B-Instruct
    revision: "0e9e39f249a16976918f6564b8830bc894c89659"
    allow: [config.json, "model*.safetensors*", "tokenizer*.json", special_tokens_map.json]
    gated: true
