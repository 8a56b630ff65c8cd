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
