# The suite `neural`.
ffdnet-color:
  credit: FFDNet (Zhang, Zuo and Zhang 2018)
  licence: MIT
  file: ffdnet_color.pth
  source:
    kind: url
    url: https://github.com/cszn/KAIR/releases/download/v1.0/ffdnet_color.pth
    sha256: "286f04f7e3a20254c067ba95efb5d3339f4fc8a09a365a93cd469184d4cdb279"

realesrgan-anime:
  credit: Real-ESRGAN's realesr-animevideov3 (Wang et al. 2021)
  licence: BSD-3-Clause
  file: realesr-animevideov3-x2.bin
  source:
    kind: url
    url: https://github.com/xinntao/Real-ESRGAN/releases/download/v0.2.5.0/realesrgan-ncnn-vulkan-20220424-ubuntu.zip
    unzip: ["*realesr-animevideov3-x2.bin"]
    files:
      realesr-animevideov3-x2.bin: "548a36f9c3f4ab8da56cd3b13badf23968bee207b396dad14d04b830e5f2ab2d"

# The suite `regeneration` needs GitHub, or a copy.
taef2-encoder:
  credit: &taef2 TAEF2 by Ollin Boer Bohan
  licence: MIT
  file: taef2_encoder.pth
  local: [weights/taef2/taef2_encoder.pth, taef2/taef2_encoder.pth, taef2_encoder.pth]
  source:
    kind: url
    url: https://raw.githubusercontent.com/madebyollin/taesd/5cccb12dc72074a4be35680c3b108548a7c69978/taef2_encoder.pth
    sha256: "10a4e1021e89d7551eaf161352da8dbd0b1aa83872ae28b150c1df1ce2f147b6"

taef2-decoder:
  credit: *taef2
  licence: MIT
  file: taef2_decoder.pth
  local: [weights/taef2/taef2_decoder.pth, taef2/taef2_decoder.pth, taef2_decoder.pth]
  source:
    kind: url
    url: https://raw.githubusercontent.com/madebyollin/taesd/5cccb12dc72074a4be35680c3b108548a7c69978/taef2_decoder.pth
    sha256: "0a44a31e1ae59eb9dbf9359d24942fd3ef5928162c1800d97a28c61d51be0ab5"

# The attack `adv-embedding`.
resnet-18:
  credit: ResNet-18 (He et al. 2016), as trained by Wightman, Touvron and Jégou (2021)
  licence: Apache-2.0
  source:
    kind: hub
    repo: timm/resnet18.a1_in1k
    revision: "491b427b45c94c7fb0e78b5474cc919aff584bbf"
    files:
      model.safetensors: "80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612"
