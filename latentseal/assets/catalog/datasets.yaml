# COCO publishes no SHA-256: its archives are checked by length and CRC, and hashed at the first fetch.
coco-train2017:
  credit: &coco-photos COCO-2017 (Lin et al. 2014) and its Flickr photographers
  licence: &flickr each photographer's own
  local: [coco/train2017, coco/images/train2017, train2017]
  source: {kind: url, url: "http://images.cocodataset.org/zips/train2017.zip", unzip: ["train2017/*.jpg"]}

coco-val2017:
  credit: *coco-photos
  licence: *flickr
  local: &val2017 [coco/val2017, coco/images/val2017, val2017]
  source: {kind: url, url: "http://images.cocodataset.org/zips/val2017.zip", unzip: ["val2017/*.jpg"]}

coco-val2017-sample:
  credit: *coco-photos
  licence: *flickr
  local: *val2017
  source: {kind: coco-sample, url: "http://images.cocodataset.org/val2017", of: coco-val-captions, count: 300}

coco-captions:
  credit: COCO Consortium
  licence: CC BY 4.0
  local: [coco/annotations, annotations]
  source:
    kind: url
    url: http://images.cocodataset.org/annotations/annotations_trainval2017.zip
    unzip: [annotations/captions_train2017.json, annotations/captions_val2017.json]

coco-val-captions:
  credit: COCO Consortium
  licence: CC BY 4.0
  local: [coco/annotations/captions_val2017.json, annotations/captions_val2017.json]
  source: {kind: part, of: coco-captions, file: captions_val2017.json}

wikitext-103:
  credit: WikiText-103 (Merity et al. 2016) and Wikipedia contributors
  licence: CC BY-SA
  local: [wikitext-103, wikitext-103-v1, wikitext/wikitext-103-v1]
  source: {kind: hub, repo: Salesforce/wikitext, repo_type: dataset, allow: ["wikitext-103-v1/*.parquet"]}

pixmo-cap:
  credit: PixMo-Cap (Deitke et al. 2024), Allen Institute for AI
  licence: ODC-BY
  source: {kind: hub, repo: allenai/pixmo-cap, repo_type: dataset, allow: ["data/*.parquet"]}

dense-captions:
  credit: ImageInWords and DOCCI, Google
  licence: CC BY 4.0
  local: [dense-captions/iiw_docci.jsonl]
  source: {kind: local}
