"""Read the images that came back, write a results folder, and say what was found."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentseal.bench.evaluation.adapters import Link, Record
from latentseal.bench.evaluation.attacking import Transmitter
from latentseal.bench.evaluation.evaluator import decode_trials
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked
from latentseal.bench.evaluation.protocol import PERCEPTUAL, UNMARKED, WRONG_KEY, PlannedAttack
from latentseal.bench.evaluation.scoring import as_samples
from latentseal.bench.external.export import YARDSTICK, Bundle, require_empty, staged
from latentseal.bench.external.matching import SCORED, match_files
from latentseal.bench.external.replay import link_of, recorded_trials
from latentseal.bench.results.files import write_json, write_parquet
from latentseal.bench.stages.scores import Sent, gather_payloads
from latentseal.bench.stats.intervals import PERCENT, mean_interval
from latentseal.cards.building import build_part
from latentseal.cards.registry import NAME_PATTERN
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.protocols import Pixels
from latentseal.watermark.strength import measure_psnr

FILES = "files.csv"
SUITE = "outside"
_LOOKS = ["psnr", "ssim", *PERCEPTUAL]
_IDENTITY = PlannedAttack(name="identity", suite=SUITE)
_UNMARKED, _WRONG_KEY = (PlannedAttack(name=name, suite="controls") for name in (UNMARKED, WRONG_KEY))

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
    link: Link, pairs: list[Record], bundle: Bundle, returned: Returned, attack: str
) -> Iterator[Record]:
    seed, changes = bundle.run["provenance"]["seed"], {}

    def came_back() -> Iterator[Marked]:
        for pair in tqdm(pairs, desc=pairs[0]["method"], unit="pair", disable=None):
            cover, marked = bundle.stills(pair)
            image = returned.image(pair["name"], marked)
            if not isinstance(image, Failure) and not isinstance(marked, Failure):
                change = measure_psnr(marked, image) if image.shape == marked.shape else np.nan
                changes[pair["sample"], attack] = change if np.isfinite(change) else np.nan
            yield Marked(pair, returned.image(pair["control"], cover), image)

    # The harness reads a returned image as it would an unattacked one.
    for trial in Transmitter(link, [_IDENTITY, _UNMARKED], seed).trials(came_back()):
        name = control_of(attack) if trial["attack"] == UNMARKED else attack
        yield trial | {"attack": name, "attack_psnr": changes.get((trial["sample"], name), np.nan)}
    planned = [_IDENTITY, _UNMARKED, *[_WRONG_KEY] * bool(pairs[0]["on_text"])]
    yield from Transmitter(link, planned, seed).trials(Marked(pair, *bundle.stills(pair)) for pair in pairs)


def _write_rows(bundle: Bundle, returned: Returned, attack: str, out: Path, scratch: Path) -> None:
    run, samples, channels = bundle.run["provenance"], [], {}
    sbert = Path(bundle.run["sbert"]) if bundle.run["sbert"] else None
    order = ["identity", attack, UNMARKED, WRONG_KEY, control_of(attack)]
    for (method, corpus), pairs in bundle.pairs.groupby(["method", "corpus"], sort=False):
        card = bundle.card(str(method), str(corpus))
        trials = pd.DataFrame(_trials(link_of(card), pairs.to_dict("records"), bundle, returned, attack))
        trials = trials.sort_values("attack", key=lambda names: names.map(order.index))
        trials = trials.sort_values("sample", kind="stable", ignore_index=True)
        trials = trials.join(pairs.set_index("sample")[_LOOKS], on="sample")
        if card.payload and not card.carries_text:
            write_parquet(trials, file := scratch / f"{card.name}.parquet")
            channels[card.name] = Sent(payload=card.payload, distortions=[file], cards=[], looks=None)
            continue
        if card.codec:
            trials = decode_trials(build_part(card.codec, payload=card.payload), trials, pairs, run["seed"])
        samples.append(as_samples(card.name, trials, sbert))
    if samples:
        write_parquet(pd.concat(samples, ignore_index=True), out / "samples.parquet")
    if channels:
        gather_payloads(
            channels, order, run["seed"], out, out / "payloads.parquet", out / "payload_nulls.parquet"
        )


def _provenance(bundle: Bundle, returned: Path, attack: str, files: pd.DataFrame) -> dict[str, Any]:
    run, methods = bundle.run["provenance"], bundle.run["cards"]
    bare = [name for name in run.get("bare_channels", ()) if name in methods]
    counts = ", ".join(f"{count} {status}" for status, count in files["status"].value_counts().items())
    return run | {
        "experiment": f"{run['experiment']}-{attack}",
        "config": run["config"] | {"attacks": [attack], "studies": {}},
        "methods": {name: run["methods"][name] for name in methods},
        "bare_channels": bare,
        "channels": {name: [name] for name in bare},
        "suites": {SUITE: [attack]},
        "attacks": {attack: {"stands_in_for": None}},
        "notes": [*run.get("notes", ()), f"The attack {attack} was made outside this run. Files: {counts}."],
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
    with staged(out) as folder, tempfile.TemporaryDirectory() as scratch:
        _write_rows(bundle, Returned(returned, files), attack, folder, Path(scratch))
        files.to_csv(folder / FILES, index=False)
        write_json(_provenance(bundle, returned, attack, files), folder / "provenance.json")
        if (bundle.private / YARDSTICK).is_file():
            shutil.copyfile(bundle.private / YARDSTICK, folder / YARDSTICK)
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
                else " (a control)" * bool(row["name"])
            )
            yield f"  {row['file'] or row['name']}{owner}" + (f": {row['detail']}" if row["detail"] else "")
        if len(rows) > _MOST_LISTED:
            yield f"  and {len(rows) - _MOST_LISTED} more, in {out / FILES}"


def drift_notes(bundle: Bundle, out: Path) -> Iterator[str]:
    """A method that has changed since the run may no longer read its own marks."""
    for method, pairs in bundle.pairs[bundle.pairs["on_text"]].groupby("method", sort=False):
        trials = recorded_trials(out, str(method))
        now = trials[trials["attack"] == "identity"].set_index("sample")["exact"]
        if count := (now[pairs["sample"]].to_numpy() != pairs["exact"].to_numpy()).sum():
            yield f"Warning: {method} now reads {count} unattacked images otherwise than in the run."


def _rate(trials: pd.DataFrame, column: str) -> str:
    messages = trials["message"] if column == "exact" and trials["message"].nunique() > 1 else None
    values = trials[column].to_numpy(float) * 100
    return "{:.1f} [{:.1f}, {:.1f}]".format(*mean_interval(values, trials["cover"], PERCENT, messages))


def table(bundle: Bundle, out: Path, attack: str) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [
        ("Method", "Corpus", "Measure (%)", "Unattacked", attack, "Failed", "Controls trusted")
    ]
    for method in bundle.run["cards"]:
        for corpus, trials in recorded_trials(out, method).groupby("corpus", sort=False):
            on_text = trials["on_text"].all()
            column, measure = ("exact", "exact match") if on_text else ("bit_accuracy", "bit accuracy")
            plain, attacked, controls = (
                trials[trials["attack"] == name] for name in ("identity", attack, control_of(attack))
            )
            read = controls[controls["failure"].isna()].drop_duplicates("cover")
            failed = f"{attacked['failure'].notna().sum()} of {len(attacked)}"
            trusted = f"{read['trusted'].sum()} of {len(read)}" if on_text else ""
            rows.append(
                (method, str(corpus), measure, _rate(plain, column), _rate(attacked, column), failed, trusted)
            )
    return rows
