"""The lite codec alone on a simulated channel: python benchmarks/lite_codec_quality.py CORPUS_FOLDER..."""

import argparse
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from latentseal.autoencoder.lite.codec import LiteCodec
from latentseal.autoencoder.noise import at_cosine
from latentseal.metrics.text import corpus_bleu

KEY = "benchmark"
CONDITIONS = ["σ 0.01", 1.0, 0.99, 0.97, 0.95, 0.9, 0.85]


def disturb(sent, condition, rng):
    if isinstance(condition, str):
        return sent + rng.normal(0, 0.01, sent.shape)
    return at_cosine(sent, condition, rng)


def timed_decode(codec, rows):
    start = time.process_time()
    return codec.decode(rows, KEY), 1000 * (time.process_time() - start) / len(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="+", type=Path)
    parser.add_argument("--weights", help="a trained model's folder; by default, the shipped one")
    parser.add_argument("--messages", type=int, default=500)
    parser.add_argument("--negatives", type=int, default=3000)
    options = parser.parse_args()
    codec, rng = LiteCodec(weights=options.weights), np.random.default_rng(0)
    for corpus in options.corpora:
        texts = pq.read_table(corpus / "test.parquet")["text"].to_pylist()[: options.messages]
        print(f"{corpus.name}: {sum(codec.fit(text) == text for text in texts)} of {len(texts)} fit")
        sent = codec.encode(texts, KEY)
        for condition in CONDITIONS:
            found, milliseconds = timed_decode(codec, disturb(sent, condition, rng))
            decoded, _, trusted = map(list, zip(*found, strict=True))
            exact = np.array([got == text for got, text in zip(decoded, texts, strict=True)])
            bleu = corpus_bleu(decoded, texts)
            print(
                f"  {condition:>6}: exact {exact.mean():.1%}, BLEU-4 {bleu:.1f}, "
                f"trusted {sum(trusted)}, of which wrong {(~exact[trusted]).sum()}, {milliseconds:.1f} ms"
            )
    if options.negatives:
        found, milliseconds = timed_decode(codec, rng.standard_normal((options.negatives, codec.dimension)))
        print(
            f"random vectors: trusted {sum(one.trusted for one in found)} of {len(found)}, "
            f"highest confidence {max(one.confidence for one in found):.0f}, {milliseconds:.1f} ms"
        )


if __name__ == "__main__":
    main()
