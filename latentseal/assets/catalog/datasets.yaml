# COCO publishes no digests. These pins and facts are those that public repositories record.
coco-train2017:
  credit: &coco-photos COCO-2017 (Lin et al. 2014) and its Flickr photographers
  licence: &flickr each photographer's own
  local: [coco/train2017, coco/images/train2017, train2017]
  source:
    kind: url
    url: http://images.cocodataset.org/zips/train2017.zip
    sha256: "69a8bb58ea5f8f99d24875f21416de2e9ded3178e903f1f7603e283b9e06d929"
    unzip: ["train2017/*.jpg"]
  whole: [{count: 118287, total_bytes: 19314466396}]

coco-val2017:
  credit: *coco-photos
  licence: *flickr
  local: &val2017 [coco/val2017, coco/images/val2017, val2017]
  source:
    kind: url
    url: http://images.cocodataset.org/zips/val2017.zip
    sha256: "4f7e2ccb2866ec5041993c9cf2a952bbed69647b115d0f74da7ce8f4bef82f05"
    unzip: ["val2017/*.jpg"]
  whole: &all-val2017 [{count: 5000, total_bytes: 814705164}]

coco-val2017-sample:
  credit: *coco-photos
  licence: *flickr
  local: *val2017
  source: {kind: coco-sample, url: "http://images.cocodataset.org/val2017", of: coco-val-captions, count: 300}
  whole: *all-val2017

coco-captions:
  credit: COCO Consortium
  licence: CC BY 4.0
  local: [coco/annotations, annotations]
  source:
    kind: url
    url: http://images.cocodataset.org/annotations/annotations_trainval2017.zip
    sha256: "113a836d90195ee1f884e704da6304dfaaecff1f023f49b6ca93c4aaae470268"
    unzip: [annotations/captions_train2017.json, annotations/captions_val2017.json]
  whole:
    - among: [captions_train2017.json, captions_val2017.json]
      folders: ["", annotations/]
      digests:
        captions_train2017.json: "4b62086319480e0739ef390d04084515defb9c213ff13605a036061e33314317"
        captions_val2017.json: &val-captions # two files of one size, each with all 25,014 captions
          - "afe3b30e403dd7f228e2373023abbd60042a6e10ec6874d3652df034d289ebb9"
          - "b38a92486848a88da87130fb0af7ef790b504628e3817137e21b2d3bd9d9190c"

coco-val-captions:
  credit: COCO Consortium
  licence: CC BY 4.0
  local: [coco/annotations/captions_val2017.json, annotations/captions_val2017.json]
  source: {kind: part, of: coco-captions, file: captions_val2017.json}
  whole: [{digests: {captions_val2017.json: *val-captions}}]

wikitext-103:
  credit: WikiText-103 (Merity et al. 2016) and Wikipedia contributors
  licence: CC BY-SA
  local: [wikitext-103, wikitext-103-v1, wikitext/wikitext-103-v1]
  source:
    kind: hub
    repo: Salesforce/wikitext
    repo_type: dataset
    revision: "b08601e04326c79dfdd32d625aee71d232d685c3"
    allow: ["wikitext-103-v1/*.parquet"]
  whole:
    - among: ["*-of-*.parquet"]
      folders: &wikitext-folders ["", data/, wikitext-103-v1/, wikitext-103/]
      digests:
        test-00000-of-00001.parquet: "abdfc9f83b1103b502924072460d4c92f277c9b49c313cef3e48cfcf7428e125"
        train-00000-of-00002.parquet: "c2ecca8c3250e79518e45d125f3a9a757d8014f6b2d8435c602be87c1f79ec3b"
        train-00001-of-00002.parquet: "720f2503551f33c25bb822aad74d699fee4d5331a7373d0c262f1bfb01354fcf"
        validation-00000-of-00001.parquet: "a586125adab06f115018c43507ac267ea70850ce6218cbb96e08bb3b4db0899b"
    - among: ["wiki.*.tokens"]
      folders: *wikitext-folders
      digests:
        wiki.test.tokens: "56db52eb157b1ab5c89646eef70510c1eca6e12a3bfdb99f0d6b05b4eacb75b9"
        wiki.train.tokens: "2082f99929dee10a3b96da7d6ef7ca4dbb4d7df9d51db264f14173a36989f826"
        wiki.valid.tokens: "9aee9f52d6e77de6c7751fc5e7c44287db3ec0eaf15477098acc6b93c1c4250b"

pixmo-cap:
  credit: PixMo-Cap (Deitke et al. 2024), Allen Institute for AI
  licence: ODC-BY
  source: {kind: hub, repo: allenai/pixmo-cap, repo_type: dataset, allow: ["data/*.parquet"]}
  whole:
    - among: ["*-of-*.parquet"]
      folders: ["", data/]
      rows: 717042
      megabytes:
        train-00000-of-00004.parquet: 275
        train-00001-of-00004.parquet: 276
        train-00002-of-00004.parquet: 275
        train-00003-of-00004.parquet: 276

dense-captions:
  credit: ImageInWords and DOCCI, Google
  licence: CC BY 4.0
  local: [dense-captions/iiw_docci.jsonl]
  source: {kind: local}
