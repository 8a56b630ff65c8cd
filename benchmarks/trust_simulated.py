"""How often a trusted message is wrong, on a simulated channel: python benchmarks/trust_simulated.py TEXTS

Each trial sends a random one of the texts through noise in a random direction, which is what the key's
rotation makes of any attack. Its signal-to-noise ratio is uniform in dB.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from tqdm import tqdm

import latentseal
from latentseal.api import load_method
from latentseal.autoencoder.noise import at_cosine
from latentseal.messages import read_texts

KEY = "benchmark"
BATCH, BAND_DB = 500, 3


def run_trials(options: argparse.Namespace) -> pd.DataFrame:
    codec, rng = load_method(options.method).codec, np.random.default_rng(options.seed)
    texts = [codec.fit(text) for text in read_texts(options.texts, options.column)]
    sent, trials = codec.encode(texts, KEY), []
    with tqdm(total=options.trusted, unit="trusted", mininterval=10) as progress:
        while progress.n < options.trusted:
            chosen, levels = rng.integers(len(texts), size=BATCH), rng.uniform(*options.snr, BATCH)
            cosines = (1 + 10 ** (-levels[:, None] / 10)) ** -0.5
            found = codec.decode(at_cosine(sent[chosen], cosines, rng), KEY)
            exact = [each.text == texts[number] for each, number in zip(found, chosen, strict=True)]
            trusted = [each.trusted for each in found]
            if not any(trusted):
                raise latentseal.LatentSealError(f"None of {BATCH} messages was trusted; raise --snr.")
            trials.append(pd.DataFrame({"snr": levels, "exact": exact, "trusted": trusted}))
            progress.update(sum(trusted))
    return pd.concat(trials).assign(trials=1, wrong=lambda rows: rows.trusted & ~rows.exact)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("texts", type=Path, help="a file of messages; each is cut to what the method carries")
    parser.add_argument("--column", help="the column that holds the messages")
    parser.add_argument("--method", default="latentseal-lite", help="one that sends a vector")
    parser.add_argument("--snr", type=float, nargs=2, default=(0, 21), metavar=("LOW", "HIGH"), help="in dB")
    parser.add_argument("--trusted", type=int, default=300_000, help="stop after so many trusted messages")
    parser.add_argument("--seed", type=int, default=0)
    trials = run_trials(parser.parse_args())
    bands = trials.groupby((trials.snr // BAND_DB * BAND_DB).rename("from dB"))
    print(bands[["trials", "exact", "trusted", "wrong"]].sum().to_string())
    wrong, trusted = int(trials.wrong.sum()), int(trials.trusted.sum())
    bound = binomtest(wrong, trusted, alternative="less").proportion_ci().high
    print(f"{wrong} wrong of {trusted:,} trusted: at most {bound:.2g}, with 95% confidence.")


if __name__ == "__main__":
    try:
        main()
    except latentseal.LatentSealError as error:
        sys.exit(str(error))
