"""Measure how well sealing foretells a lost mark: python benchmarks/fragile_marks.py FOLDER.

It seals the folder's photos, and as many drawn screenshots and drawings, with texts of several lengths.
"""

import argparse
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw
from sealed_jpegs import TEXT, reads, saved
from tqdm import tqdm

import latentseal
from latentseal.images import find_images, read_pixels

LONG = (
    "Two children in yellow coats feed the ducks from a wooden bridge, while their grandfather reads a paper "
    "on the bench behind them and a small brown dog sleeps under it in the shade of an old willow."
)
TEXTS = [TEXT, LONG[:100], LONG[:150], LONG, "版权所有：王小明，未经许可不得转载或商用"]
SHARING = {
    "JPEG 80": {"quality": 80},
    "JPEG 80, 4:4:4": {"quality": 80, "subsampling": "4:4:4"},
    "JPEG 75": {"quality": 75},
    "JPEG 85": {"quality": 85},
}


def colour(rng: np.random.Generator, least: int = 0) -> tuple[int, ...]:
    return tuple(rng.integers(least, 256, 3).tolist())


def screenshot(rng: np.random.Generator) -> Image.Image:
    width, height = [(1920, 1080), (1280, 800), (750, 1334)][rng.integers(3)]
    paper, ink = [("white", "black"), ((30, 30, 34), "silver"), (colour(rng, 225), "navy")][rng.integers(3)]
    draw = ImageDraw.Draw(image := Image.new("RGB", (width, height), paper))
    draw.rectangle((0, 0, width // 6, height), colour(rng, 120))
    draw.rectangle((0, 0, width, 56), colour(rng))
    for top in range(80, height, int(rng.integers(24, 70))):
        draw.text((width // 5, top), LONG[rng.integers(40) : rng.integers(50, 200)], ink, font_size=16)
    return image


def drawing(rng: np.random.Generator) -> Image.Image:
    draw = ImageDraw.Draw(image := Image.new("RGB", rng.integers(400, 1200, 2).tolist(), colour(rng, 150)))
    for _ in range(rng.integers(4, 60)):
        corner = rng.integers(0, image.size)
        shape = draw.ellipse if rng.random() < 0.5 else draw.rectangle
        shape([*corner, *(corner + rng.integers(20, 300, 2))], colour(rng), "black", int(rng.integers(4)))
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Nth photo")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", latentseal.LatentSealWarning)
    rng, rows, refused = np.random.default_rng(options.seed), [], 0
    for path in tqdm(find_images(options.folder)[:: options.every], disable=None):
        photo = Image.fromarray(read_pixels(path))
        for kind, cover in {"photo": photo, "screenshot": screenshot(rng), "drawing": drawing(rng)}.items():
            source = (
                saved(cover, "PNG") if rng.random() < 0.5 else saved(cover, quality=int(rng.integers(60, 96)))
            )
            try:
                text = TEXTS[rng.integers(len(TEXTS))]
                sealed = latentseal.embed_file(
                    source, out := io.BytesIO(), text, key=path.name, truncate=True
                )
            except latentseal.LatentSealError:
                refused += 1
                continue
            for name, settings in SHARING.items():
                is_read = reads(saved(Image.open(out), **settings), sealed, path.name)
                rows.append((name, kind, "read" if is_read else "lost", sealed.fragile))
    marks = pd.DataFrame(rows, columns=["sharing", "cover", "outcome", "warned"])
    print(f"Marks that sealing warned of, by what became of them. It refused {refused} more.")
    for keys in (["sharing"], ["sharing", "cover"]):
        counts = marks.groupby([*keys, "outcome"])["warned"].agg(lambda each: f"{each.sum()} of {len(each)}")
        print(counts.unstack().to_string(), end="\n\n")


if __name__ == "__main__":
    main()
