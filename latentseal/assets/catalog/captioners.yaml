florence-2:
  credit: Florence-2 (Xiao et al. 2024), Microsoft
  licence: see the hub repository florence-community/Florence-2-base
  source:
    kind: hub
    repo: florence-community/Florence-2-base
    allow: &captioner-files ["*.json", "*.safetensors", merges.txt]

blip-2:
  credit: BLIP-2 (Li et al. 2023), Salesforce
  licence: see the hub repository Salesforce/blip2-opt-2.7b
  source: {kind: hub, repo: Salesforce/blip2-opt-2.7b, allow: *captioner-files}

detr:
  credit: DETR (Carion et al. 2020), Meta
  licence: Apache-2.0
  source:
    kind: hub
    repo: facebook/detr-resnet-50
    revision: "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b"
    files:
      config.json: "e7bcf3992363f27717a863f14b193140ad2e41d4338ee012730e58a92cae17e6"
      model.safetensors: "830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81"
      preprocessor_config.json: "0673fea2a6d3cf92cdbab3c7426c0ecdf8a4729a2a4d5199033dcd66a2b8759b"
