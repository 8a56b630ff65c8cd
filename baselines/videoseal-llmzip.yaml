description: The paper's baseline, LLMZip on a fine-tuned OPT-125M through VideoSeal 1.0
requires: [timm]
install: "pip install '.[paper]'"
experiments: []
payload: {kind: bits, size: 256}
codec:
  class: baselines.llmzip.codec:LLMZipCodec
  args: {model: "asset:opt-125m", adapter: "model:opt-lora-{corpus}"}
channel:
  class: latentseal.watermark.neural.channel:NeuralChannel
  args: {weights: "asset:videoseal-1.0", batch_size: 16}
  gpu: true
