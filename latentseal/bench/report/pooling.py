"""Runs as a comparison sees them: trials under names that hold across runs, and seeds taken together."""

import json
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.bench.report.publish import without_paths
from latentseal.bench.results.files import message_code
from latentseal.bench.results.layout import COVERS, MESSAGE_CODE, PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results, suite_members, without_signs
from latentseal.bench.results.selection import CONTROLS
from latentseal.errors import LatentSealError, suggest

METRICS = {"exact": "exact match (%)", "bleu4": "BLEU-4", "bit_accuracy": "bit accuracy (%)"}
RANDOM_PAYLOADS = "random payloads"
TRIAL = ["cover", "message", "attack", "attack_settings"]
"""Two runs share a trial if they agree in all of these."""

_NAMES = ["corpus", "method", "attack", "suite", "cover", "sample"]
_NO_EFFECT = (
    "description",
    "shards",
    "results",
    "exclude",
    "extends",
    "strict",
    "main",
    "metrics",
    "also_time",
)


@dataclass
class ComparedRun:
    name: str
    results: Results
    settings: dict[str, Any]
    """By dotted name."""
    trials: pd.DataFrame
    photos: dict[str, str]
    """Each cover's SHA-256. Empty if the folder has lost them."""

    @property
    def provenance(self) -> Provenance:
        return self.results.provenance

    @cached_property
    def suites(self) -> dict[str, list[str]]:
        return suite_members(self.trials, self.provenance)


def read_runs(folders: Sequence[Path]) -> list[ComparedRun]:
    """Each folder once, named as briefly as tells them apart."""
    folders = list({folder.resolve(): folder for folder in folders}.values())
    if len(folders) < 2:
        raise LatentSealError("Give at least two different results folders.")
    namesakes = Counter(folder.resolve().name for folder in folders)
    runs = [
        read_run(Results.open(folder), name if namesakes[name := folder.resolve().name] == 1 else str(folder))
        for folder in folders
    ]
    if any(run.provenance.is_published for run in runs):
        for run in runs:
            run.settings = without_paths(run.settings)
    for run in runs:
        _name_covers(run, by_content=all(each.photos for each in runs))
    return runs


def read_run(results: Results, name: str) -> ComparedRun:
    """Each trial has the `seed` of its training."""
    provenance, readers = results.provenance, {SAMPLES: _text_trials, PAYLOAD_TRIALS: _payload_trials}
    if not any(map(results.has, readers)):
        raise LatentSealError(f"{results.results} holds only studies, and no trials to compare.")
    try:
        trials = pd.concat(
            [read(results.over_seeds()) for file, read in readers.items() if results.has(file)]
        )
        trials = trials.loc[trials["suite"] != CONTROLS, [*_NAMES, *trials.columns.difference(_NAMES)]]
    except KeyError as error:
        raise LatentSealError(f"The rows of {results.results} lack a column: {error.args[0]}.") from error
    covers = results.rows(COVERS).to_dict("records") if results.has(COVERS) else []
    settings = dict(_settings(provenance))
    cards = provenance.config.get("attack_cards") or {}
    changes = {
        attack: json.dumps(
            without_paths([cards[step] for step in attack.split("+") if step in cards]), sort_keys=True
        )
        for attack in trials["attack"].unique()
    }
    trials = trials.reindex(columns=[*_NAMES, "message", *METRICS, "cosine", "psnr", "seed"]).reset_index(
        drop=True
    )
    trials["seed"] = trials["seed"].fillna(settings.get("seed", 0)).astype(int)
    trials = trials.astype(dict.fromkeys(_NAMES, "str")).assign(attack_settings=trials["attack"].map(changes))
    photos = {cover["cover"]: cover["sha256"] for cover in covers}
    return ComparedRun(name, results, settings, trials, photos)


def _text_trials(results: Results) -> pd.DataFrame:
    wanted = {*_NAMES, "message", MESSAGE_CODE, "exact", "bleu4", "psnr"}
    rows = results.rows(SAMPLES, wanted)
    if MESSAGE_CODE not in rows:
        rows[MESSAGE_CODE] = rows["message"].map(
            {text: message_code(text) for text in rows["message"].unique()}
        )
    return rows.assign(message=rows[MESSAGE_CODE], exact=100.0 * rows["exact"])


def _payload_trials(results: Results) -> pd.DataFrame:
    rows = without_signs(results.rows(PAYLOAD_TRIALS)).rename(columns={"channel": "method"})
    # A payload is drawn from the seed and the sample's name.
    message = f"{results.provenance.seed}/" + rows["sample"].astype(str)
    cosine = rows["cosine"].where(rows["kind"] == "vector")
    return rows.assign(
        corpus=RANDOM_PAYLOADS, message=message, cosine=cosine, bit_accuracy=100 * rows["bit_accuracy"]
    )


def _settings(provenance: Provenance) -> Iterator[tuple[str, Any]]:
    config = {key: value for key, value in provenance.config.items() if key not in _NO_EFFECT}
    hashes = {name: str(asset.get("sha256"))[:12] for name, asset in provenance.assets.items()}
    recorded = {key: provenance[key] for key in ("seed", "psnr", "max_tokens", "commit") if key in provenance}
    yield from _flattened(recorded | config | {"assets": hashes, "user_files": provenance.get("user_files")})


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A null is left out, as a key that an earlier release did not have is."""
    for key, value in settings.items():
        if isinstance(value, dict):
            if prefix in ("methods.", "studies."):  # Named at all, these run.
                yield f"{prefix}{key}", "yes"
            yield from _flattened(value, f"{prefix}{key}.")
        elif value not in (None, []):
            yield f"{prefix}{key}", value


def _name_covers(run: ComparedRun, by_content: bool) -> None:
    """Without hashes, a file's name identifies a photo only among runs that name the same sources."""
    names = run.trials["cover"]
    by_name = f"{run.settings.get('covers.test.sources')}/" + names
    run.trials["cover"] = names.map(run.photos).fillna(by_name) if by_content else by_name


@dataclass
class Pool:
    """One run, or several seeds of one experiment.

    Its trials keep their covers' and messages' names, so one that recurs in another seed is still one unit.
    """

    runs: list[ComparedRun]

    @property
    def name(self) -> str:
        return " + ".join(run.name for run in self.runs)

    def takes(self, run: ComparedRun, ignored: Collection[str]) -> bool:
        """A seed counts once: a second run with it is a copy, or was made by other code."""
        return all({*differing([member, run])} - {*ignored} == {"seed"} for member in self.runs)


def differing(runs: Sequence[ComparedRun]) -> list[str]:
    """The names of the settings in which these runs are not all alike."""
    first = runs[0].settings
    names = dict.fromkeys(name for run in runs for name in run.settings)
    return [name for name in names if any(run.settings.get(name) != first.get(name) for run in runs)]


def pool_seeds(runs: Sequence[ComparedRun], ignored: Collection[str] = ()) -> list[Pool]:
    known = differing(runs)
    if name := next((name for name in ignored if name not in known), None):
        raise LatentSealError(f"The runs do not differ in '{name}'. {suggest(name, known)}")
    pools: list[Pool] = []
    for run in runs:
        if pool := next((pool for pool in pools if pool.takes(run, ignored)), None):
            pool.runs.append(run)
        else:
            pools.append(Pool([run]))
    return pools
