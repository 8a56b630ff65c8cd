"""Measure how far `extract` can be trusted: python benchmarks/trust.py PHOTOS TEXTS [--method NAME]

Each trial is a seeded crop of one of the photos, with a message and a key of its own. A trial that
`latentseal embed` would refuse still counts, as a message that was not trusted.
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.stats import binomtest
from tqdm import trange

import attacks
import latentseal
from latentseal.api import load_method
from latentseal.images import find_images, read_pixels
from latentseal.keys import derive_seed
from latentseal.messages import read_texts
from latentseal.watermark.strength import match_psnr

SMALLEST_CROP = 0.75


def crop(pixels, rng):
    sides = np.array(pixels.shape[:2])
    height, width = kept = np.ceil(sides * rng.uniform(SMALLEST_CROP, 1, 2)).astype(int)
    top, left = rng.integers(0, sides - kept + 1)
    return np.ascontiguousarray(pixels[top : top + height, left : left + width])


def run_trial(options, number, photo, texts):
    """What happened in one trial, as counts."""
    method, counts = load_method(options.method), Counter()
    rng = np.random.default_rng(derive_seed(options.seed, number))
    cover, key = crop(read_pixels(photo), rng), rng.bytes(32)
    text = latentseal.fit(texts[rng.integers(len(texts))], method=options.method)
    counts["unmarked trusted"] += method.extract([cover], key)[0].trusted
    try:
        marked = match_psnr(cover, method.embed([cover], [text], key, options.psnr)[0], options.psnr)
    except latentseal.LatentSealError:
        return counts
    counts["marked"] += 1
    counts["wrong key trusted"] += method.extract([marked], rng.bytes(32))[0].trusted
    found = method.extract([marked], key)[0]
    counts["unattacked trusted"] += found.trusted and found.text == text
    if number < options.attacked:
        images = [attacks.distortion(name)(marked, rng) for name in attacks.SUITES["paper"]]
        for found in method.extract(images, key):
            counts["attacked"] += 1
            counts["attacked trusted"] += found.trusted
            counts["attacked trusted but wrong"] += found.trusted and found.text != text
    return counts


def share(count, total, target=None):
    interval = list(binomtest(int(count), int(total)).proportion_ci()) if total else None
    rate = count / total if total else None
    return {"count": int(count), "of": int(total), "share": rate, "interval_95": interval, "target": target}


def measure(options):
    photos, texts = find_images(options.photos), read_texts(options.texts, options.column)
    if not photos:
        raise latentseal.LatentSealError(f"{options.photos}: holds no images.")
    order = np.random.default_rng(options.seed).permutation(len(photos))
    counts = Counter()
    for number in trange(options.trials, unit="trial"):
        counts.update(run_trial(options, number, photos[order[number % len(photos)]], texts))
    return {
        "method": options.method,
        "psnr": options.psnr,
        "seed": options.seed,
        "photos": min(len(photos), options.trials),
        "note": "The intervals treat trials as independent, although some share a photo.",
        "unmarked_trusted": share(counts["unmarked trusted"], options.trials, "0"),
        "wrong_key_trusted": share(counts["wrong key trusted"], counts["marked"], "0"),
        "unattacked_trusted_and_right": share(counts["unattacked trusted"], options.trials, ">= 0.99"),
        "attacked_trusted": share(counts["attacked trusted"], counts["attacked"]),
        "wrong_among_trusted": share(
            counts["attacked trusted but wrong"], counts["attacked trusted"], "<= 0.01"
        ),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder")
    parser.add_argument("texts", type=Path, help="a file of messages; each is cut to what the method carries")
    parser.add_argument("--column", help="the column that holds the messages")
    parser.add_argument("--method", default=latentseal.DEFAULT_METHOD)
    parser.add_argument("--psnr", type=float, default=latentseal.DEFAULT_PSNR)
    parser.add_argument("--trials", type=int, default=1000, help="unmarked, wrong-key and unattacked images")
    parser.add_argument("--attacked", type=int, default=100, help="trials that also meet the paper's attacks")
    parser.add_argument("--seed", type=int, default=0)
    try:
        print(json.dumps(measure(parser.parse_args()), indent=1))
    except latentseal.LatentSealError as error:
        sys.exit(str(error))
