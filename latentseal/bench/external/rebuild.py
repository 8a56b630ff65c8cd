"""Make one recorded trial again, and say where it differs from the record."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.adapters import Record, spell_bits
from latentseal.bench.evaluation.attacking import Chain, attack_rng
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure, attempt
from latentseal.bench.evaluation.marking import Marked, failure_of
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY, PlannedAttack
from latentseal.bench.external.export import Bundle
from latentseal.bench.external.replay import Replay, is_kept, recorded_trials, require_known
from latentseal.bench.external.scoring import FILES, Returned, control_of
from latentseal.bench.results.csv_files import read_csv
from latentseal.bench.results.reader import Results
from latentseal.errors import LatentSealError
from latentseal.metrics.bits import payload_scores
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
    stands_in_for: str | None = None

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


def _from_run(results: Results, method: str, rows: pd.DataFrame) -> tuple[Evaluator, Record, Stills]:
    run, row = Replay(results.results), rows.iloc[0]
    evaluator, planned = Evaluator(run.card(method, row["corpus"])), run.attack(row["attack"])
    ((pair, cover, marked),) = run.marks(evaluator, run.pairs(method, rows))
    received = cover if planned.name == UNMARKED else marked
    if not isinstance(image := received, Failure):
        chain, rng = Chain(planned), attack_rng(run.protocol.seed, pair, planned.name)
        received = attempt("attack", lambda: chain(image, rng), pair["cover"])
    return evaluator, pair, Stills(cover, marked, received)


def _from_external(results: Results, method: str, rows: pd.DataFrame) -> tuple[Evaluator, Record, Stills]:
    """Of a folder that `score` wrote."""
    external, row = results.provenance.external or {}, rows.iloc[0]
    bundle = Bundle(Path(external["export"]))
    card, pairs = bundle.card(method, row["corpus"]), bundle.pairs
    (pair,) = pairs[(pairs["method"] == method) & (pairs["sample"] == row["sample"])].to_dict("records")
    cover, marked = bundle.stills(pair)
    returned = Returned(
        Path(external["returned"]), read_csv(results.results / FILES, dtype=str, na_filter=False)
    )
    received = cover if row["attack"] == UNMARKED else marked
    if row["attack"] == external["attack"]:
        received = returned.image(pair["name"], marked)
    elif row["attack"] == control_of(external["attack"]):
        received = returned.image(pair["control"], cover)
    return Evaluator(card), pair, Stills(cover, marked, received)


def rebuild(folder: Path, method: str, sample: str, attack: str) -> Trial:
    """`sample` may be just the number of one in the first corpus."""
    rows = recorded_trials(results := Results(folder), method)
    if sample.isdecimal():
        sample = f"{min(rows.loc[rows['on_text'] == rows['on_text'].any(), 'corpus'])}/{int(sample):05d}"
    names = set(rows["sample"])
    if sample not in names and not get_close_matches(sample, names):
        raise LatentSealError(f"The run has no sample '{sample}'. They go from {min(names)} to {max(names)}.")
    require_known(sample, names, "sample")
    rows = rows[rows["sample"] == sample]
    require_known(attack, set(rows["attack"]), f"trial of {sample} under the attack")
    rows, run = rows[rows["attack"] == attack].head(1), results.provenance
    (recorded,) = rows.to_dict("records")
    evaluator, pair, stills = (_from_external if run.external else _from_run)(results, method, rows)
    reading = PlannedAttack(name=WRONG_KEY if attack == WRONG_KEY else "identity")
    trials = evaluator.read([Marked(pair, stills.cover, stills.received)], [reading], run.seed)
    if recorded["on_text"]:
        (row,) = evaluator.decode(trials, pd.DataFrame([pair]), run.seed).to_dict("records")
    else:
        (row,) = trials.to_dict("records")
        row |= {
            "message": spell_bits(pair["payload"]),
            "decoded": "" if failure_of(row) else spell_bits(row["soft"]),
        }
        row |= payload_scores(pair["payload"], row["soft"], recorded["kind"])
    row |= {"psnr": _psnr(stills.cover, stills.marked), "attack_psnr": _psnr(stills.marked, stills.received)}
    return Trial(
        method, recorded, row, stills, not run.external and not is_kept(pair), run.stands_in_for(method)
    )
