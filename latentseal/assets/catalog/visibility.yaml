# What the perceptual metrics need.
lpips-alexnet:
  credit: LPIPS 0.1 by Zhang et al., with torchvision's AlexNet
  licence: BSD
  convert: latentseal.metrics.lpips_weights:join_with_heads
  source:
    kind: url
    url: https://download.pytorch.org/models/alexnet-owt-7be5be79.pth
    sha256: &alexnet "7be5be791159472b1fbf3c69796f7cb30dca7ad8466c2df70058c37116cdee02"
  whole:
    - digests: {alexnet.ckpt: ["443c5bc35326b81e4ac7517b853fd22d3effe38783697d87e2ec65cb01d744b1", *alexnet]}

lpips-heads:
  credit: The linear layers of LPIPS 0.1, by Zhang et al.
  licence: BSD-2-Clause
  file: alex.pth
  source:
    kind: wheel
    requirement: lpips==0.1.4
    folder: lpips/weights/v0.1
    files:
      alex.pth: "df73285e35b22355a2df87cdb6b70b343713b667eddbda73e1977e0c860835c0"

cvvdp-calibration:
  credit: ColorVideoVDP's fitted parameters and contrast sensitivity, by Mantiuk et al.
  licence: MIT
  source:
    kind: wheel
    requirement: cvvdp==0.5.7
    folder: pycvvdp/vvdp_data
    files:
      cvvdp_parameters.json: "ef4dedb44f11f33f509ea3d6d204bb23b03917259b8efbc077009ce53211762b"
      csf_lut_weber_fixed_size.json: "df39c869c0c53a9a2cb757811ecaf4ce0d44b4151f5ff9590f5bfe1ede940c18"
