"""Messages to payloads before the channel, and soft values to text after it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from latentseal.bench.evaluation.adapters import NO_TEXT, Record, as_record
from latentseal.bench.evaluation.failures import Failure, attempt_each
from latentseal.bench.evaluation.protocol import WRONG_KEY, benchmark_key
from latentseal.errors import LatentSealError
from latentseal.protocols import Codec

READING_COLUMNS = [*NO_TEXT, "failure"]


def encode_pairs(codec: Codec, pairs: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The pairs with each message's `payload`, and its compressed length in `bits` if the codec has one.

    A message that the codec cannot encode has a `failure`, and a payload of zeros.
    """

    def encode(texts: Sequence[str]) -> list[tuple[NDArray, float]]:
        payloads = np.array(codec.encode(list(texts), benchmark_key(seed)), np.float32)
        if not np.isfinite(payloads).all():
            raise LatentSealError("The payload holds NaN or infinite values.")
        count_bits = getattr(codec, "count_bits", None)
        return list(
            zip(payloads, count_bits(list(texts)) if count_bits else [np.nan] * len(texts), strict=True)
        )

    codes, distinct = pd.factorize(pairs["message"])
    made = attempt_each("encode", encode, list(distinct), [f"the message {text!r:.80}" for text in distinct])
    size = next((len(each[0]) for each in made if not isinstance(each, Failure)), 0)
    rows = [
        (np.zeros(size, np.float32), np.nan, each.cause) if isinstance(each, Failure) else (*each, None)
        for each in map(made.__getitem__, codes)
    ]
    added = pd.DataFrame(rows, pairs.index, ["payload", "bits", "failure"]).astype({"bits": float})
    return pairs.assign(**{name: added[name] for name in ("payload", "bits", "failure")})


def row_cosines(first: NDArray, second: NDArray) -> NDArray[np.float64]:
    """0 where a row has no direction."""
    first, second = first.astype(np.float64), second.astype(np.float64)
    with np.errstate(invalid="ignore", divide="ignore"):
        cosines = (
            (first * second).sum(axis=1) / np.linalg.norm(first, axis=1) / np.linalg.norm(second, axis=1)
        )
    return np.nan_to_num(cosines, nan=0, posinf=0, neginf=0).clip(-1, 1)


def _decode(codec: Codec, key: str, rows: Sequence[NDArray]) -> list[Record]:
    return [as_record(found) | {"failure": None} for found in codec.decode(np.stack(rows), key)]


def _readings(codec: Codec, trials: pd.DataFrame, key: str) -> pd.DataFrame:
    """Equal soft values are decoded once."""
    distinct, first, inverse = np.unique(
        np.stack(trials["soft"].tolist()), axis=0, return_index=True, return_inverse=True
    )
    names = [f"{row['cover']} under {row['attack']}" for row in trials.iloc[first].to_dict("records")]
    found = [
        NO_TEXT | {"failure": each.cause} if isinstance(each, Failure) else each
        for each in attempt_each("decode", partial(_decode, codec, key), list(distinct), names)
    ]
    return pd.DataFrame([found[place] for place in inverse.ravel()], index=trials.index)


def decode_trials(
    codec: Codec | None,
    trials: pd.DataFrame,
    sent: pd.DataFrame,
    seed: int,
    known: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Replace `soft` by what it decodes to. The codec sees the soft values and the key, and nothing else.

    `known` holds readings of some trials, under their index. With all of them known, no codec is needed.
    """
    trials = trials if trials.index.is_unique else trials.reset_index(drop=True)
    failed = trials["failure"].notna()
    readings = [trials.loc[failed, ["failure"]].assign(**NO_TEXT), *([] if known is None else [known])]
    left = trials.drop(index=[label for done in readings for label in done.index])
    for wrong, rows in left.groupby(left["attack"] == WRONG_KEY):
        assert codec is not None
        readings.append(_readings(codec, rows, benchmark_key(seed, bool(wrong))))
    source = sent.set_index("sample").loc[trials["sample"]]
    cosines = np.zeros(len(trials))
    if (read := ~failed.to_numpy()).any():
        cosines[read] = row_cosines(
            np.stack(trials["soft"][read].tolist()), np.stack(source["payload"][read].tolist())
        )
    return (
        trials.drop(columns=["soft", "failure"])
        .assign(cosine=cosines, bits=source["bits"].to_numpy())
        .join(pd.concat([done[READING_COLUMNS] for done in readings if len(done)]))
        .reset_index(drop=True)
    )
