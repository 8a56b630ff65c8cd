"""Attack the kept marks, extract from what is left and from the unmarked covers, and decode."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentseal.bench.evaluation.adapters import Adapter, Record, load_cover
from latentseal.bench.evaluation.attacking import Chain, change_by_attack
from latentseal.bench.evaluation.coding import READING_COLUMNS
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure, attempt_each
from latentseal.bench.evaluation.marking import NO_COVER, Marked, cover_of, kept_mark
from latentseal.bench.evaluation.protocol import UNMARKED, MethodSpec, PlannedAttack, Protocol, Shard
from latentseal.bench.results.files import read_parquets, write_parquet
from latentseal.bench.results.marks import keep_image, read_marks, write_index

_HOPELESS = 3


def transmit(
    spec: MethodSpec,
    protocol: Protocol,
    marks: Path,
    attacks: list[PlannedAttack],
    pair_limit: int | None,
    out: Path,
    attacked: int | None = None,
    unmarked: Path | None = None,
    earlier: Path | None = None,
) -> None:
    """The first `pair_limit` pairs' trials. Past the first `attacked`, pairs are only read as they are.

    `unmarked` holds the covers' readings. `earlier` is this job's last output, whose trials are kept.
    """
    pairs = read_marks(marks)
    pairs = pairs[pairs["number"] < (pair_limit or np.inf)]
    suites = {attack.name: attack.suite for attack in attacks}
    kept = read_parquets([earlier])
    done = set(kept["attack"]) if len(kept) else set()
    frames = [kept[kept["attack"].isin(suites)]] if done else []
    if len(pairs) and (new := [attack for attack in attacks if attack.name not in done]):
        evaluator, in_full = Evaluator(spec), pairs["number"] < (attacked or np.inf)
        known = pd.read_parquet(unmarked).set_index("cover").to_dict("index") if unmarked else {}
        plain = [attack for attack in new if attack.name in ("identity", UNMARKED)]
        for rows, some in ((pairs[in_full], new), (pairs[~in_full], plain)):
            if len(rows) and some:
                frames.append(evaluator.read(_with_covers(rows, some, protocol), some, protocol.seed, known))
    trials = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    write_parquet(trials.assign(suite=trials["attack"].map(suites)) if len(trials) else trials, out)


def _with_covers(pairs: pd.DataFrame, attacks: list[PlannedAttack], protocol: Protocol) -> Iterator[Marked]:
    """A cover is loaded only for the control `unmarked`."""
    needs_covers = any(attack.name == UNMARKED for attack in attacks)
    for each in _kept(pairs, "transmit"):
        yield each._replace(cover=cover_of(each.pair, protocol.cover_size)) if needs_covers else each


def _kept(pairs: pd.DataFrame, task: str) -> Iterator[Marked]:
    return (
        Marked(pair, NO_COVER, kept_mark(pair)) for pair in tqdm(pairs.to_dict("records"), task, unit="pair")
    )


def attack(marks: Path, attacks: list[PlannedAttack], pair_limit: int | None, seed: int, out: Path) -> None:
    """Keep the first `pair_limit` pairs' attacked photos, as `mark` keeps the marked ones."""
    (planned,), pairs, rows = attacks, read_marks(marks), []
    pairs = pairs[pairs["number"] < (pair_limit or float("inf"))]
    if len(pairs):
        chain, left = Chain(planned), _kept(pairs, "attack")
        while batch := list(islice(left, chain.batch_size)):
            for each, image in zip(batch, chain.on_marks(batch, seed), strict=True):
                kept = (
                    {"failure": image.cause}
                    if isinstance(image, Failure)
                    else keep_image(image, each.pair, out)
                )
                rows.append(kept | {"psnr": change_by_attack(each.image, image)})
    write_index(pairs, rows, out)


def extract(
    spec: MethodSpec, suites: dict[str, str], seed: int, out: Path, photos: Sequence[Path] = ()
) -> None:
    """`photos` are the folders ATTACK/SHARD that `attack` has left, and `suites` has each attack's suite."""
    frames, evaluator = [], Evaluator(spec)
    for folder in photos:
        if len(pairs := read_marks(folder)):
            name = folder.parent.name
            trials = evaluator.read(_kept(pairs, name), [PlannedAttack(name="identity")], seed)
            frames.append(
                trials.assign(attack=name, suite=suites[name], attack_psnr=pairs["psnr"].to_numpy())
            )
    write_parquet(pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(), out)


def read_covers(
    spec: MethodSpec, covers: Path, count: int, size: int | None, shard: Shard, out: Path
) -> None:
    """This shard's share of the first `count` covers. `transmit` tries again any that fail."""
    rows = pd.read_parquet(covers)[:count][shard.number :: shard.shards].to_dict("records")
    adapter, readings = Evaluator(spec).adapter, []
    for start in range(0, len(rows), adapter.batch_size):
        batch = rows[start : start + adapter.batch_size]
        readings += attempt_each(
            "extract", partial(_read, adapter, size), batch, [row["cover"] for row in batch]
        )
        if len(readings) >= _HOPELESS and all(isinstance(reading, Failure) for reading in readings):
            break
    sound = [reading for reading in readings if not isinstance(reading, Failure)]
    write_parquet(pd.DataFrame(sound, columns=["soft", "cover"]), out)


def _read(adapter: Adapter, size: int | None, rows: Sequence[Record]) -> list[Record]:
    readings = adapter.read([load_cover(row["path"], size, row.get("sha256")).copy() for row in rows], "")
    return [reading | {"cover": row["cover"]} for reading, row in zip(readings, rows, strict=True)]


def decode(
    spec: MethodSpec,
    sent: Path,
    received: list[Path],
    seed: int,
    out: Path,
    under_cards: Sequence[Path] = (),
    earlier: Path | None = None,
    only: list[str] | None = None,
    known: Path | None = None,
) -> None:
    """With `only`, just the trials of these attacks.

    What this job's `earlier` output, or another's that is `known`, read from the same soft values is kept.
    """
    trials = read_parquets([*received, *under_cards])
    if only is not None and len(trials):
        trials = trials[trials["attack"].isin(only)].reset_index(drop=True)
    if spec.codec and len(trials):
        trials["heard"] = [
            hashlib.blake2b(soft.tobytes(), digest_size=8).hexdigest() for soft in trials["soft"]
        ]
        sound, read = trials[trials["failure"].isna()], None
        if len(before := read_parquets([earlier, known])):
            keys = ["sample", "attack", "heard"]
            before = before.drop_duplicates(keys).set_index(keys)
            read = sound[keys].join(before[READING_COLUMNS], on=keys, how="inner")
        trials = Evaluator(spec).decode(trials, pd.read_parquet(sent), seed, read)
    write_parquet(trials, out)
