"""Which message, or random payload, goes into which cover."""

import math

import numpy as np
import pandas as pd

from latentseal.bench.results.layout import RANDOM
from latentseal.keys import derive_seed
from latentseal.protocols import PayloadSpec

_FOLDS = ("calibration", "report")


def make_pairs(corpus: str, messages: list[str], covers: pd.DataFrame, count: int) -> pd.DataFrame:
    """Up to `count` distinct pairs that use covers and messages as evenly as they can be used."""
    period = math.lcm(len(messages), len(covers))
    indices = range(min(count, len(messages) * len(covers)))
    chosen = [(index % len(covers), messages[(index + index // period) % len(messages)]) for index in indices]
    return _table(corpus, chosen, covers)


def given_pairs(
    corpus: str, messages: list[str], places: list[int], covers: pd.DataFrame, count: int
) -> pd.DataFrame:
    """Up to `count` messages, each in the cover at its place. Every cover has a turn before any has two."""
    turns = pd.Series(places).groupby(places).cumcount()
    order = np.lexsort((places, turns))[:count]
    return _table(corpus, [(places[index], messages[index]) for index in order], covers)


def _table(corpus: str, chosen: list[tuple[int, str]], covers: pd.DataFrame) -> pd.DataFrame:
    """A row for each place among the covers and its message."""
    return pd.DataFrame(
        {
            "corpus": corpus,
            "sample": f"{corpus}/{index:05d}",
            "number": index,
            "cover": covers["cover"].iloc[place],
            "cover_number": place,
            "path": covers["path"].iloc[place],
            "sha256": covers["sha256"].iloc[place],
            "fold": _FOLDS[place % len(_FOLDS)],
            "message": message,
        }
        for index, (place, message) in enumerate(chosen)
    )


def numbered_pairs(corpus: str, covers: pd.DataFrame, count: int) -> pd.DataFrame:
    """Pairs with no text. Their names and covers, and so their attacks, are those of the corpus's first."""
    return make_pairs(corpus, [""] * count, covers, count)


def with_random_payloads(pairs: pd.DataFrame, spec: PayloadSpec, seed: int) -> pd.DataFrame:
    """A uniform `payload` for each pair. Channels of one kind and size get the same."""
    draws = np.array(
        [
            np.random.default_rng(derive_seed(seed, "payload", sample)).standard_normal(spec.size)
            for sample in pairs["sample"]
        ]
    ).reshape(-1, spec.size)
    payloads = np.sign(draws) if spec.kind == "bits" else draws / np.linalg.norm(draws, axis=1, keepdims=True)
    return pairs.assign(payload=list(payloads.astype(np.float32)))


def random_pairs(covers: pd.DataFrame, count: int, payload: PayloadSpec, seed: int) -> pd.DataFrame:
    return with_random_payloads(numbered_pairs(RANDOM, covers, count), payload, seed)
