"""Measure `latentseal embed` from JPEG to JPEG: python benchmarks/sealed_jpegs.py FOLDER."""

import argparse
import io
import warnings
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image
from tqdm import tqdm

import latentseal
from latentseal.images import find_images, read_pixels
from latentseal.messages import read_texts
from latentseal.metrics.image import Scorer

TEXT = "A red bus outside the station"


def saved(image: Image.Image, file_format: str = "JPEG", **options: Any) -> bytes:
    image.save(file := io.BytesIO(), file_format, **options)
    return file.getvalue()


def middle(image: Image.Image, share: float) -> Image.Image:
    across, down = (round(side * (1 - share) / 2) for side in image.size)
    return image.crop((across, down, image.width - across, image.height - down))


def reads(image: Any, text: str, key: str) -> bool:
    found = latentseal.extract(image, key=key)
    return found.trusted and found.text == text


def trial(source: bytes, out_format: str, text: str, key: str, scorer: Scorer | None) -> dict[str, float]:
    latentseal.embed_file(source, out := io.BytesIO(), text, key=key, format=out_format)
    sealed = Image.open(out)
    row = {
        "crop, %": 100.0 * reads(saved(middle(sealed, 0.8), quality=85), text, key),
        "turn, %": 100.0 * reads(middle(sealed.rotate(3, Image.Resampling.BICUBIC), 0.9), text, key),
        "size": len(out.getvalue()) / len(source),
    }
    metrics = ["psnr", "cvvdp", "ssimulacra2"]
    return row | (scorer.score(read_pixels(source), np.asarray(sealed), metrics) if scorer else {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--qualities", type=int, nargs="+", default=[60, 75, 85, 95], help="of the inputs")
    parser.add_argument("--side", type=int, help="first resize the photos' longer side to this")
    parser.add_argument("--every", type=int, default=1, help="take every Nth photo")
    parser.add_argument("--texts", type=Path, help="a file of messages, in place of the README's")
    parser.add_argument(
        "--formats", nargs="+", default=["jpg"], help="of the copies; png keeps the whole mark"
    )
    parser.add_argument("--visibility", action="store_true", help="also score each copy against its input")
    options = parser.parse_args()
    warnings.simplefilter("ignore", latentseal.LatentSealWarning)
    scorer, rows = Scorer() if options.visibility else None, []
    paths = find_images(options.folder)[:: options.every]
    texts = read_texts(options.texts) if options.texts else [TEXT]
    for path, text in zip(tqdm(paths, disable=None), cycle(texts[:: max(1, len(texts) // len(paths))])):
        photo = Image.fromarray(read_pixels(path))
        if options.side:
            size = [round(side * options.side / max(photo.size)) for side in photo.size]
            photo = photo.resize((size[0], size[1]), Image.Resampling.LANCZOS)
        for quality, out_format in product(options.qualities, options.formats):
            measured = trial(saved(photo, quality=quality), out_format, text.strip(), path.name, scorer)
            rows.append({"copy": out_format, "input quality": quality} | measured)
    groups = pd.DataFrame(rows).groupby(["copy", "input quality"])
    print(f"{len(paths)} photos. Means, and the largest size against the input's.")
    print(groups.mean().assign(largest=groups["size"].max()).round(3).to_string())


if __name__ == "__main__":
    main()
