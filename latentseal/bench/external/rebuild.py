"""Make one recorded trial again, and say where it differs from the record."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.adapters import Link, Record, spell_bits
from latentseal.bench.evaluation.attacking import Chain, Transmitter, attack_rng
from latentseal.bench.evaluation.evaluator import decode_trials
from latentseal.bench.evaluation.failures import Failure, attempt
from latentseal.bench.evaluation.marking import Marked, failure_of
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY, PlannedAttack
from latentseal.bench.external.export import Bundle
from latentseal.bench.external.replay import SavedRun, is_kept, link_of, recorded_trials, require_known
from latentseal.bench.external.scoring import FILES, Returned, control_of
from latentseal.bench.results.files import read_json
from latentseal.bench.stats.payloads import payload_scores
from latentseal.cards.building import build_part
from latentseal.cards.registry import MethodCard
from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels
from latentseal.watermark.strength import measure_psnr

_TOLERANCES = {"cosine": 1e-3, "bit_accuracy": 1e-6, "psnr": 0.01, "attack_psnr": 0.01}


class Stills(NamedTuple):
    cover: Pixels | Failure
    marked: Pixels | Failure
    received: Pixels | Failure
    """What the reader was given."""


@dataclass(frozen=True)
class Trial:
    method: str
    recorded: Record
    rebuilt: Record
    """As a row of the results. Without text, `message` and `decoded` spell the signs of the payload."""
    stills: Stills
    embedded_again: bool

    def outcome(self) -> str:
        row = self.rebuilt
        if failure := failure_of(row):
            return f"Failed at {failure.cause}"
        if not self.recorded["on_text"]:
            return f"{row['bit_accuracy']:.1%} of the signs are right; cosine {row['cosine']:.3f}"
        trust = "trusted" if row["trusted"] else "not trusted"
        if self.recorded["suite"] == "controls":
            verdict = "A false alarm: the control is trusted" if row["trusted"] else "The control is rejected"
        else:
            verdict = f"{'Exact' if row['decoded'] == row['message'] else 'Not exact'}, and {trust}"
        scores = [f"{name} {row[name]:.3g}" for name in ("confidence", "cosine") if pd.notna(row.get(name))]
        return "; ".join([verdict, *scores])

    def differences(self) -> Iterator[str]:
        then, now = self.recorded, self.rebuilt
        if (before := failure_of(then)) != (after := failure_of(now)):
            yield f"it failed at {before.cause}" if before else "it did not fail"
        if before or after:
            return
        if then["on_text"] and then["decoded"] != now["decoded"]:
            yield f"it read {then['decoded']!r}"
        if then["on_text"] and then["trusted"] != now["trusted"]:
            yield f"it was {'trusted' if then['trusted'] else 'not trusted'}"
        for name, tolerance in _TOLERANCES.items():
            if abs(then.get(name, np.nan) - now.get(name, np.nan)) > tolerance:
                yield f"{name} was {then[name]:.3f}, not {now[name]:.3f}"


def _psnr(first: Pixels | Failure, second: Pixels | Failure) -> float:
    if isinstance(first, Failure) or isinstance(second, Failure) or first.shape != second.shape:
        return np.nan
    return measure_psnr(first, second)


def _from_run(results: Path, method: str, rows: pd.DataFrame) -> tuple[MethodCard, Link, Record, Stills]:
    run, row = SavedRun(results), rows.iloc[0]
    card, planned = run.card(method, row["corpus"]), run.attack(row["attack"])
    link = link_of(card)
    ((pair, cover, marked),) = run.marks(card, run.pairs(method, rows), link)
    received = cover if planned.name == UNMARKED else marked
    if not isinstance(image := received, Failure):
        chain, rng = Chain(planned), attack_rng(run.protocol.seed, pair, planned.name)
        received = attempt("attack", lambda: chain(image, rng), pair["cover"])
    return card, link, pair, Stills(cover, marked, received)


def _from_exchange(results: Path, method: str, rows: pd.DataFrame) -> tuple[MethodCard, Link, Record, Stills]:
    """Of a folder that `score` wrote."""
    exchange, row = read_json(results / "provenance.json")["exchange"], rows.iloc[0]
    bundle = Bundle(Path(exchange["export"]))
    card, pairs = bundle.card(method, row["corpus"]), bundle.pairs
    (pair,) = pairs[(pairs["method"] == method) & (pairs["sample"] == row["sample"])].to_dict("records")
    cover, marked = bundle.stills(pair)
    returned = Returned(Path(exchange["returned"]), pd.read_csv(results / FILES, dtype=str, na_filter=False))
    received = cover if row["attack"] == UNMARKED else marked
    if row["attack"] == exchange["attack"]:
        received = returned.image(pair["name"], marked)
    elif row["attack"] == control_of(exchange["attack"]):
        received = returned.image(pair["control"], cover)
    return card, link_of(card), pair, Stills(cover, marked, received)


def rebuild(results: Path, method: str, sample: str, attack: str) -> Trial:
    """`sample` may be just the number of one in the first corpus."""
    rows = recorded_trials(results, method)
    if sample.isdecimal():
        sample = f"{min(rows.loc[rows['on_text'] == rows['on_text'].any(), 'corpus'])}/{int(sample):05d}"
    names = set(rows["sample"])
    if sample not in names and not get_close_matches(sample, names):
        raise LatentSealError(f"The run has no sample '{sample}'. They go from {min(names)} to {max(names)}.")
    require_known(sample, names, "sample")
    rows = rows[rows["sample"] == sample]
    require_known(attack, set(rows["attack"]), f"trial of {sample} under the attack")
    rows, provenance = rows[rows["attack"] == attack].head(1), read_json(results / "provenance.json")
    (recorded,), is_exchange = rows.to_dict("records"), "exchange" in provenance
    card, link, pair, stills = (_from_exchange if is_exchange else _from_run)(results, method, rows)

    reading = PlannedAttack(name=WRONG_KEY if attack == WRONG_KEY else "identity")
    given = Marked(pair, stills.cover, stills.received)
    (row,) = Transmitter(link, [reading], provenance["seed"]).trials([given])
    if not recorded["on_text"]:
        row |= {
            "message": spell_bits(pair["payload"]),
            "decoded": "" if row["failure"] else spell_bits(row["soft"]),
        }
        row |= payload_scores(pair["payload"], row["soft"], recorded["kind"])
    elif card.codec:
        codec = None if row["failure"] else build_part(card.codec, payload=card.payload)
        decoded = decode_trials(codec, pd.DataFrame([row]), pd.DataFrame([pair]), provenance["seed"])
        (row,) = decoded.to_dict("records")
    row |= {"psnr": _psnr(stills.cover, stills.marked), "attack_psnr": _psnr(stills.marked, stills.received)}
    return Trial(method, recorded, row, stills, not is_exchange and not is_kept(pair))
