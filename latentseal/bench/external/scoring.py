"""Read the images that came back, write a results folder, and say what was found."""

import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from latentseal.bench.drawing.captions import caveats
from latentseal.bench.drawing.payloads import bits_by_attack
from latentseal.bench.evaluation.adapters import Record
from latentseal.bench.evaluation.attacking import change_by_attack, in_trial_order
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY, PlannedAttack
from latentseal.bench.evaluation.scoring import MetricRunner
from latentseal.bench.external.export import Bundle, require_empty, staged
from latentseal.bench.external.matching import SCORED, match_files
from latentseal.bench.external.replay import recorded_trials
from latentseal.bench.results.csv_files import csv_text
from latentseal.bench.results.files import write_json, write_parquet
from latentseal.bench.results.layout import JPEG_SCORES, PAYLOAD_NULLS, PAYLOAD_TRIALS, PROVENANCE, SAMPLES
from latentseal.bench.results.reader import Results
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.cards.schema import NAME_PATTERN, MetricCard
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.metrics.catalog import IMAGE_METRICS
from latentseal.protocols import Pixels
from latentseal.support.files import write_text

FILES = "files.csv"
SUITE = "outside"
_IDENTITY = PlannedAttack(name="identity", suite=SUITE)
_UNMARKED, _WRONG_KEY = (PlannedAttack(name=name, suite="controls") for name in (UNMARKED, WRONG_KEY))

_MEASURES = {"exact": "exact match", "bit_accuracy": "bit accuracy", "cosine": "cosine × 100"}
_MOST_LISTED = 10
_LOST = "counted against their methods"
_STATUSES = {
    "missing": f"Missing, {_LOST}",
    "unreadable": f"Unreadable, {_LOST}",
    "ambiguous": f"Ambiguous, {_LOST}",
    "unplaced": "Renamed files that fit several images, not scored",
    "duplicate": "Duplicates, not scored",
    "stray": "Stray files, not scored",
}


def control_of(attack: str) -> str:
    """The name of the trials on the covers that came back."""
    return f"{UNMARKED}+{attack}"


class Returned:
    """The files that came back, by the name under which each was exported."""

    def __init__(self, folder: Path, files: pd.DataFrame) -> None:
        self._folder, self._files = folder, {row["name"]: row for row in files.to_dict("records")}

    def image(self, name: str | None, original: Pixels | Failure) -> Pixels | Failure:
        if isinstance(original, Failure):
            return original
        if (row := self._files[name])["status"] != SCORED:
            return Failure(": ".join(filter(None, [f"attack: its file is {row['status']}", row["detail"]])))
        return read_pixels(self._folder / row["file"])


def _trials(
    evaluator: Evaluator, pairs: list[Record], bundle: Bundle, returned: Returned, attack: str
) -> pd.DataFrame:
    seed, changes = bundle.provenance.seed, {}

    def came_back() -> Iterator[Marked]:
        for pair in tqdm(pairs, desc=evaluator.name, unit="pair", disable=None):
            cover, marked = bundle.stills(pair)
            image = returned.image(pair["name"], marked)
            changes[pair["sample"]] = change_by_attack(marked, image)
            yield Marked(pair, returned.image(pair["control"], cover), image)

    # A returned image is read as an unattacked one would be.
    attacked = evaluator.read(came_back(), [_IDENTITY, _UNMARKED], seed)
    attacked["attack"] = attacked["attack"].map({_IDENTITY.name: attack, UNMARKED: control_of(attack)})
    attacked["attack_psnr"] = attacked["sample"].map(changes).where(attacked["attack"] == attack)
    planned = [_IDENTITY, _UNMARKED, *([_WRONG_KEY] if pairs[0]["on_text"] else [])]
    plain = evaluator.read((Marked(pair, *bundle.stills(pair)) for pair in pairs), planned, seed)
    order = [_IDENTITY.name, attack, UNMARKED, WRONG_KEY, control_of(attack)]
    return in_trial_order(pd.concat([attacked, plain]), order)


def _write_rows(bundle: Bundle, returned: Returned, attack: str, out: Path) -> None:
    seed, sbert = bundle.provenance.seed, Path(bundle.run["sbert"]) if bundle.run["sbert"] else None
    metrics = [
        MetricRunner(MetricCard.model_validate(card)) for card in bundle.run.get("metrics", {}).values()
    ]
    of_images = [*dict.fromkeys([*IMAGE_METRICS, *(each.name for each in metrics if each.kind == "image")])]
    files = defaultdict(list)
    for (method, corpus), pairs in bundle.pairs.groupby(["method", "corpus"], sort=False):
        evaluator = Evaluator(card := bundle.card(str(method), str(corpus)))
        trials = _trials(evaluator, pairs.to_dict("records"), bundle, returned, attack)
        trials = trials.join(pairs.set_index("sample")[of_images], on="sample")
        if card.carries_text:
            files[SAMPLES].append(evaluator.score(trials, pairs, seed, sbert, metrics))
            continue
        for name, rows in zip(
            (PAYLOAD_TRIALS, PAYLOAD_NULLS), evaluator.score_payloads(trials, seed, metrics), strict=True
        ):
            files[name].append(rows)
    for name, frames in files.items():
        write_parquet(pd.concat(frames, ignore_index=True), out / name)


def _provenance(bundle: Bundle, returned: Path, attack: str, files: pd.DataFrame) -> dict[str, Any]:
    run, methods = bundle.provenance, bundle.run["cards"]
    bare = [name for name in run.bare_channels if name in methods]
    counts = ", ".join(f"{count} {status}" for status, count in files["status"].value_counts().items())
    return run | {
        "experiment": f"{run.experiment}-{attack}",
        "config": run.config | {"attacks": [attack], "studies": {}},
        "methods": {name: run.methods[name] for name in methods},
        "bare_channels": bare,
        "channels": {name: [name] for name in bare},
        "suites": {SUITE: [attack]},
        "attacks": {attack: {"stands_in_for": None}},
        "notes": [*run.notes, f"The attack {attack} was made outside this run. Files: {counts}."],
        "exchange": {
            "attack": attack,
            "export": str(bundle.folder.resolve()),
            "returned": str(returned.resolve()),
        },
    }


def attack_name(given: str | None, returned: Path) -> str:
    """It starts with the suite's name, so that it is never taken for a built-in attack."""
    if given is not None and not re.fullmatch(NAME_PATTERN, given):
        raise LatentSealError(f"'{given}' cannot name an attack. Use letters, digits, '.', '_' and '-'.")
    name = given or re.sub(r"[^A-Za-z0-9_.-]+", "-", returned.resolve().name).strip("-") or "attack"
    return f"{SUITE}-{name.removeprefix(f'{SUITE}-')}"


def score(bundle: Bundle, returned: Path, attack: str, out: Path) -> pd.DataFrame:
    """Returns what became of each file."""
    require_empty(out)
    if not returned.is_dir():
        raise LatentSealError(f"{returned} is no folder. Unpack an archive first.")
    for method, corpora in bundle.run["cards"].items():
        bundle.card(method, next(iter(corpora))).require_modules()
    files = match_files(bundle, returned)
    if not files["status"].isin([SCORED, "ambiguous"]).any():
        raise LatentSealError(f"{returned} holds no readable copy of any image in {bundle.folder}.")
    with staged(out) as folder:
        _write_rows(bundle, Returned(returned, files), attack, folder)
        write_text(folder / FILES, csv_text(files))
        write_json(_provenance(bundle, returned, attack, files), folder / PROVENANCE)
        if (bundle.private / JPEG_SCORES).is_file():
            shutil.copyfile(bundle.private / JPEG_SCORES, folder / JPEG_SCORES)
    return files


def file_notes(files: pd.DataFrame, out: Path) -> Iterator[str]:
    scored = files[files["status"] == SCORED]
    changes = scored["changes"].str.split(", ").explode().value_counts().drop("", errors="ignore")
    told = ", ".join(f"{count} {change}" for change, count in changes.items())
    yield f"Found {len(scored)} of {(files['name'] != '').sum()} images" + (f" ({told})." if told else ".")
    for status, heading in _STATUSES.items():
        if rows := files[files["status"] == status].to_dict("records"):
            yield f"{heading}: {len(rows)}"
        for row in rows[:_MOST_LISTED]:
            owner = (
                f" ({row['method']}, {row['sample']})"
                if row["method"]
                else (" (a control)" if row["name"] else "")
            )
            yield f"  {row['file'] or row['name']}{owner}" + (f": {row['detail']}" if row["detail"] else "")
        if len(rows) > _MOST_LISTED:
            yield f"  and {len(rows) - _MOST_LISTED} more, in {out / FILES}"


def drift_notes(bundle: Bundle, out: Path) -> Iterator[str]:
    """A method that has changed since the run may no longer read its own marks."""
    for method, pairs in bundle.pairs[bundle.pairs["on_text"]].groupby("method", sort=False):
        trials = recorded_trials(Results(out), str(method))
        now = trials[trials["attack"] == "identity"].set_index("sample")["exact"]
        if count := (now[pairs["sample"]].to_numpy() != pairs["exact"].to_numpy()).sum():
            yield f"Warning: {method} now reads {count} unattacked images otherwise than in the run."


def _rates(results: Results, method: str, corpus: str, on_text: bool) -> tuple[str, dict[str, str]]:
    """The measure, and its cell under each attack. The benchmark's own code gives the intervals."""
    if on_text:
        trials = results.trials[(results.trials["method"] == method) & (results.trials["corpus"] == corpus)]
        means, column, factor = estimate(trials, ["attack"], {"exact": PERCENT}), "exact", 1
    else:
        means = bits_by_attack(results)
        means = means[means["method"] == method]
        column, factor = ("bit_accuracy", 1) if (means["kind"] == "bits").all() else ("cosine", 100)
    ends = means.set_index("attack")[[column, f"{column}_low", f"{column}_high"]] * factor
    return _MEASURES[column], {
        str(name): "{:.1f} [{:.1f}, {:.1f}]".format(*row) for name, row in ends.iterrows()
    }


def table(bundle: Bundle, out: Path, attack: str) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [
        ("Method", "Corpus", "Measure (%)", "Unattacked", attack, "Failed", "Controls trusted")
    ]
    results = Results(out)
    for method in bundle.run["cards"]:
        for corpus, trials in recorded_trials(results, method).groupby("corpus", sort=False):
            on_text = bool(trials["on_text"].all())
            measure, rates = _rates(results, method, str(corpus), on_text)
            attacked, controls = (trials[trials["attack"] == name] for name in (attack, control_of(attack)))
            read = controls[controls["failure"].isna()].drop_duplicates("cover")
            failed = f"{attacked['failure'].notna().sum()} of {len(attacked)}"
            trusted = f"{read['trusted'].sum()} of {len(read)}" if on_text else ""
            rows.append((method, str(corpus), measure, rates["identity"], rates[attack], failed, trusted))
    return rows


def caveat(bundle: Bundle, out: Path) -> str:
    """Return the caveats that go under the table of scores."""
    return caveats(Results(out), [*bundle.run["cards"], *bundle.pairs["corpus"].unique()])
