"""Train config/narrow.yaml and read its marks on unseen photos: python benchmarks/narrow_watermark.py."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import attacks
from latentseal.autoencoder.noise import unit
from latentseal.bench.launch import run_workflow
from latentseal.bench.stats.intervals import COSINE, estimate
from latentseal.watermark.neural.channel import NeuralChannel
from latentseal.watermark.neural.checkpoint import load_watermarker
from latentseal.watermark.neural.task import read_square
from latentseal.watermark.strength import match_psnr

RESULTS = Path("results/narrow")
TRAINED, UNTRAINED = RESULTS / "models/narrow-watermarker", RESULTS / "models/narrow-start"
COVERS = RESULTS / "covers/test.parquet"
PSNRS = (24, 30, 42)
ATTACKS = ("identity", "jpeg_60", "rotate_10")


def trials(weights: Path) -> pd.DataFrame:
    """On photos squeezed to the networks' own square, as in training."""
    shape, channel = load_watermarker(weights).shape, NeuralChannel(str(weights))
    covers = [read_square(path, shape.resolution).numpy() for path in pd.read_parquet(COVERS)["path"]]
    rng = np.random.default_rng(0)
    sent = unit(rng.standard_normal((len(covers), shape.payload_size))).astype(np.float32)
    shown = {("unmarked", "identity"): covers}
    for psnr in PSNRS:
        marked = [
            match_psnr(*pair, psnr) for pair in zip(covers, channel.embed(covers, sent, psnr), strict=True)
        ]
        shown |= {
            (f"{psnr} dB", name): [attacks.distortion(name)(each, rng) for each in marked] for name in ATTACKS
        }
    return pd.concat(
        pd.DataFrame({"cosine": (unit(channel.extract(images)) * sent).sum(axis=1)})
        .reset_index(names="cover")
        .assign(model=weights.name, mark=mark, attack=attack)
        for (mark, attack), images in shown.items()
    )


def main() -> None:
    if status := run_workflow("narrow", 1, [str(TRAINED), str(COVERS)]):
        sys.exit(status)
    curve = pd.read_csv(TRAINED / "curves.csv").query("split == 'validation'")
    print(curve.pivot_table("value", "step", "metric").round(2), end="\n\n")
    rows = pd.concat(map(trials, (UNTRAINED, TRAINED)), ignore_index=True)
    print(estimate(rows, ["model", "mark", "attack"], {"cosine": COSINE}).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
