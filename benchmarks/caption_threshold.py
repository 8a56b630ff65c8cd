"""The threshold of `latentseal explain` for sentences: python benchmarks/caption_threshold.py CAPTIONS.json

Two people's captions of one COCO photo stand for an unchanged photo, and those of two for a changed one.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from latentseal import assets
from latentseal.bench.stats.detection import threshold_for
from latentseal.metrics.text import DEFAULT_MODEL, sentence_similarity

PHOTOS = 1000

by_photo = defaultdict(list)
for each in json.loads(Path(sys.argv[1]).read_bytes())["annotations"]:
    by_photo[each["image_id"]].append(each["caption"].strip())
first, second = zip(*(by_photo[photo][:2] for photo in sorted(by_photo)[: 2 * PHOTOS]), strict=True)
model = assets.locate(DEFAULT_MODEL)
same = 1 - sentence_similarity(first, second, model)
other = 1 - sentence_similarity(first[PHOTOS:], second[:PHOTOS], model)
threshold = threshold_for(same[:PHOTOS], 0.05)
print(f"Threshold {threshold:.3f}, from {PHOTOS} photos. On {PHOTOS} others it is exceeded by")
print(
    f"{np.mean(same[PHOTOS:] > threshold):.1%} of second captions, and {np.mean(other > threshold):.1%} of "
    "other photos'."
)
