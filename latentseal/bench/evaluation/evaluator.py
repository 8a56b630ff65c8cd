"""Messages to payloads before the channel, and soft values to text after it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from latentseal.bench.evaluation.adapters import (
    NO_TEXT,
    BitCodec,
    ChannelLink,
    Link,
    MethodLink,
    Record,
    as_record,
    load_cover,
)
from latentseal.bench.evaluation.attacking import Transmitter, attack_rng, build_attack
from latentseal.bench.evaluation.failures import Failure, attempt_each
from latentseal.bench.evaluation.marking import Marked, mark, mark_pairs
from latentseal.bench.evaluation.protocol import WRONG_KEY, PlannedAttack, Protocol, benchmark_key
from latentseal.bench.evaluation.scoring import as_samples, scorer, visibility
from latentseal.cards.building import build_channel, build_method
from latentseal.cards.registry import MethodCard
from latentseal.errors import LatentSealError
from latentseal.method import JoinedMethod
from latentseal.protocols import Codec, Method, Pixels

READING_COLUMNS = [*NO_TEXT, "failure"]

__all__ = [
    "ChannelLink",
    "Link",
    "MethodLink",
    "Record",
    "attack_rng",
    "build_attack",
    "decode_trials",
    "encode_pairs",
    "load_cover",
    "mark",
    "row_cosines",
    "run_trials",
    "scorer",
    "visibility",
]

_SENT = ["payload", "bits"]


def encode_pairs(codec: Codec, pairs: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The pairs with each message's `payload`, and its compressed length in `bits` if the codec has one.

    A message that the codec cannot encode has a `failure`, and a payload of zeros.
    """

    def encode(texts: Sequence[str]) -> list[tuple[NDArray, float]]:
        payloads = np.asarray(codec.encode(list(texts), benchmark_key(seed)), np.float32)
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
    trials = trials if "failure" in trials else trials.assign(failure=None)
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


def run_trials(
    link: Link,
    pairs: pd.DataFrame,
    planned: Sequence[PlannedAttack],
    protocol: Protocol,
    label: str,
    look: Callable[[Pixels, Pixels], Record] = visibility,
    unmarked: Mapping[str, Record] | None = None,
) -> Iterator[Record]:
    """A record per pair and attack, all in one process. One that could not be made has a `failure`."""
    looks: dict[str, Record] = {}

    def looked_at() -> Iterator[Marked]:
        marks = mark_pairs(link, pairs.to_dict("records"), protocol)
        for each in tqdm(marks, total=len(pairs), desc=label, unit="pair"):
            pair, cover, image = each
            looks[pair["sample"]] = (
                {} if isinstance(cover, Failure) or isinstance(image, Failure) else look(cover, image)
            )
            yield each

    for trial in Transmitter(link, planned, protocol.seed, unmarked).trials(looked_at()):
        yield trial | looks[trial["sample"]]


class Evaluator:
    def __init__(self, card: MethodCard, decodes_later: bool = False) -> None:
        """With `decodes_later`, `score` hands the trials on undecoded, for `score_later` in another job."""
        self.name, self._decodes_later = card.name, decodes_later
        if card.payload and not card.carries_text:
            method: Method = JoinedMethod(BitCodec(card.payload), build_channel(card))
        else:
            method = build_method(card)
        self.codec = method.codec if isinstance(method, JoinedMethod) else None
        self.link: Link = (
            ChannelLink(method.channel, card.payload.size if card.payload else None)
            if isinstance(method, JoinedMethod)
            else MethodLink(method)
        )

    def encode(self, pairs: pd.DataFrame, seed: int) -> pd.DataFrame:
        return encode_pairs(self.codec, pairs, seed) if self.codec else pairs

    def transmit(
        self,
        sent: pd.DataFrame,
        attacks: Sequence[str],
        protocol: Protocol,
        look: Callable[[Pixels, Pixels], Record] = visibility,
    ) -> pd.DataFrame:
        planned = [PlannedAttack.named(attack) for attack in attacks]
        return pd.DataFrame(run_trials(self.link, sent, planned, protocol, self.name, look))

    def score(self, trials: pd.DataFrame, sent: pd.DataFrame, seed: int) -> pd.DataFrame:
        """The samples' columns, and any further ones of the trials."""
        if self._decodes_later:
            return trials.join(sent.set_index("sample")[_SENT], on="sample")
        return _scored(self.name, self.codec, trials, sent, seed)


def score_later(method: str, codec: Codec, trials: pd.DataFrame, seed: int) -> pd.DataFrame:
    return _scored(method, codec, trials.drop(columns=_SENT), trials.drop_duplicates("sample"), seed)


def _scored(
    method: str, codec: Codec | None, trials: pd.DataFrame, sent: pd.DataFrame, seed: int
) -> pd.DataFrame:
    decoded = decode_trials(codec, trials, sent, seed) if codec else trials
    samples = as_samples(method, decoded)
    return samples.join(decoded[decoded.columns.difference(samples.columns)])
