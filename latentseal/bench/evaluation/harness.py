"""The protocol that every method meets: embed within the budget, attack, extract."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PIL import Image
from tqdm import tqdm

import attacks
from latentseal.bench.evaluation.trials import UNMARKED, WRONG_KEY, PlannedAttack, Protocol, benchmark_key
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.keys import derive_seed
from latentseal.method import build_part
from latentseal.protocols import Channel, Codec, Extraction, Method, Pixels
from latentseal.visibility import Scorer, hold_to_budget
from latentseal.watermark.strength import match_psnr, measure_psnr

Record = dict[str, Any]
_PAIR_COLUMNS = ["corpus", "cover", "sample", "fold", "message"]


@dataclass(frozen=True)
class ChannelLink:
    """Embeds a pair's stored `payload`, and reads soft values that are decoded later, all at once."""

    channel: Channel

    def embed(self, cover: Pixels, pair: Record, protocol: Protocol) -> NDArray:
        return self.channel.embed([cover], np.array([pair["payload"]], np.float32), protocol.psnr)[0]

    def read(self, images: Sequence[Pixels], key: str) -> list[Record]:
        return [{"soft": soft} for soft in np.asarray(self.channel.extract(images), np.float32)]


@dataclass(frozen=True)
class MethodLink:
    """For a method that does not split into a codec and a channel."""

    method: Method

    def embed(self, cover: Pixels, pair: Record, protocol: Protocol) -> NDArray:
        return self.method.embed([cover], [pair["message"]], benchmark_key(protocol.seed), protocol.psnr)[0]

    def read(self, images: Sequence[Pixels], key: str) -> list[Record]:
        return [_record(extraction) for extraction in self.method.extract(images, key)]


Link = ChannelLink | MethodLink


def _record(extraction: Extraction) -> Record:
    text, confidence, trusted = extraction
    return {
        "decoded": text,
        "confidence": np.nan if confidence is None else float(confidence),
        "trusted": bool(trusted),
    }


def load_cover(path: str, size: int | None = None) -> Pixels:
    """Read-only, so that no method can change what it is measured against."""
    cover = read_pixels(Path(path))
    if size is not None:
        cover = np.array(Image.fromarray(cover).resize((size, size), Image.Resampling.BILINEAR))
    cover.flags.writeable = False
    return cover


def mark(link: Link, cover: Pixels, pair: Record, protocol: Protocol) -> Pixels:
    def embed(psnr: float) -> NDArray:
        return np.asarray(link.embed(cover.copy(), pair, protocol.at_psnr(psnr)))

    try:
        if protocol.budget is None:
            return match_psnr(cover, embed(protocol.psnr), protocol.psnr)
        return hold_to_budget(cover, embed, protocol.budget, scorer(protocol.assets), protocol.psnr)
    except LatentSealError as error:
        raise LatentSealError(f"Cover {pair['cover']}: {error}") from error


_scorer = cache(Scorer)


def scorer(assets: Mapping[str, Path]) -> Scorer:
    return _scorer(assets.get("lpips-alexnet"), assets.get("cvvdp-calibration"))


def visibility(
    cover: Pixels, marked: Pixels, metrics: Sequence[str] = (), assets: Mapping[str, Path] | None = None
) -> Record:
    return dict(scorer(assets or {}).score(cover, marked, ["psnr", "ssim", *metrics]))


def build_attack(planned: PlannedAttack) -> attacks.Attack:
    names = [] if planned.name in (UNMARKED, WRONG_KEY) else planned.name.split("+")
    try:
        steps = [
            build_part(planned.parts[name]) if name in planned.parts else attacks.distortion(name)
            for name in names
        ]
    except (ValueError, FileNotFoundError) as error:  # `attacks` cannot import the project's own error
        raise LatentSealError(f"The attack '{planned.name}': {error}") from error

    def attack(image: Pixels, rng: np.random.Generator) -> Pixels:
        image = image.copy()  # a user's attack may work in place
        for step in steps:
            image = np.asarray(step(image, rng))
            if image.dtype != np.uint8 or image.ndim != 3 or image.shape[2] != 3:
                raise LatentSealError(f"The attack '{planned.name}' must return uint8 (height, width, 3).")
        return image

    return attack


def attack_rng(seed: int, pair: Record, attack: str) -> np.random.Generator:
    """The same draws for every method, however the work is sharded."""
    return np.random.default_rng(derive_seed(seed, pair["sample"], attack))


def run_trials(
    link: Link,
    pairs: pd.DataFrame,
    planned: Sequence[PlannedAttack],
    protocol: Protocol,
    label: str,
    look: Callable[[Pixels, Pixels], Record] = visibility,
    unmarked: Mapping[str, Record] | None = None,
) -> Iterator[Record]:
    """A record per pair and attack. A batch is one pair's attacks, so no result depends on other pairs.

    `unmarked` holds the covers' own readings, as far as they are known.
    """
    names = [attack.name for attack in planned]
    built = {
        attack.name: build_attack(attack) for attack in planned if attack.name not in (UNMARKED, WRONG_KEY)
    }
    key, unmarked = benchmark_key(protocol.seed), dict(unmarked or {})
    for pair in tqdm(pairs.to_dict("records"), desc=label, unit="pair"):
        cover = load_cover(pair["path"], protocol.cover_size)
        marked = mark(link, cover, pair, protocol)
        shared = {name: pair[name] for name in _PAIR_COLUMNS} | look(cover, marked)
        received = {
            name: attack(marked, attack_rng(protocol.seed, pair, name)) for name, attack in built.items()
        }
        changes = {
            name: measure_psnr(marked, image)
            for name, image in received.items()
            if image.shape == marked.shape
        }
        readings = dict(zip(received, link.read([*received.values()], key) if received else [], strict=True))
        if UNMARKED in names:
            if pair["cover"] not in unmarked:
                (unmarked[pair["cover"]],) = link.read([cover.copy()], key)
            readings[UNMARKED], changes[UNMARKED] = unmarked[pair["cover"]], measure_psnr(marked, cover)
        if WRONG_KEY in names:
            # A channel never sees the key, so it would only read the same again.
            known = readings.get("identity") if isinstance(link, ChannelLink) else None
            readings[WRONG_KEY] = known or link.read([marked.copy()], benchmark_key(protocol.seed, True))[0]
        for attack in planned:
            change = changes.get(attack.name, np.nan)
            trial = {
                "attack": attack.name,
                "suite": attack.suite,
                "attack_psnr": change if np.isfinite(change) else np.nan,
            }
            yield shared | trial | readings[attack.name]


def encode_pairs(codec: Codec, pairs: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The pairs with each message's `payload`, and its compressed length in `bits` if the codec has one."""
    codes, distinct = pd.factorize(pairs["message"])
    payloads = np.asarray(codec.encode(list(distinct), benchmark_key(seed)), np.float32)
    count_bits = getattr(codec, "count_bits", None)
    bits = np.array(count_bits(list(distinct)), float)[codes] if count_bits else np.nan
    return pairs.assign(payload=list(payloads[codes]), bits=bits)


def row_cosines(first: NDArray, second: NDArray) -> NDArray[np.float64]:
    """0 where a row has no direction."""
    first, second = first.astype(np.float64), second.astype(np.float64)
    with np.errstate(invalid="ignore", divide="ignore"):
        cosines = (
            (first * second).sum(axis=1) / np.linalg.norm(first, axis=1) / np.linalg.norm(second, axis=1)
        )
    return np.nan_to_num(cosines, nan=0, posinf=0, neginf=0).clip(-1, 1)


def decode_trials(codec: Codec, trials: pd.DataFrame, sent: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Replace `soft` by what it decodes to. The codec sees the soft values and the key, and nothing else."""
    trials = trials.reset_index(drop=True)
    soft = np.stack(trials["soft"].tolist())
    readings = []
    for wrong, rows in trials.groupby(trials["attack"] == WRONG_KEY):
        distinct, inverse = np.unique(soft[rows.index], axis=0, return_inverse=True)
        found = codec.decode(distinct, benchmark_key(seed, bool(wrong)))
        readings.append(pd.DataFrame([_record(found[place]) for place in inverse.ravel()], index=rows.index))
    source = sent.set_index("sample").loc[trials["sample"]]
    cosines = row_cosines(soft, np.stack(source["payload"].tolist()))
    return (
        trials.drop(columns="soft")
        .assign(cosine=cosines, bits=source["bits"].to_numpy())
        .join(pd.concat(readings))
    )
