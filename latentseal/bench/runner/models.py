"""Take over the models that earlier releases trained."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.results.digests import exists, of_bytes
from latentseal.bench.results.files import digest, read_json
from latentseal.bench.results.layout import CLAIM, PROVENANCE, Layout
from latentseal.bench.results.records import VERSION, JobRecord, is_ours, locate, read_record
from latentseal.bench.runner.staleness import Fingerprints, uncompiled
from latentseal.cards.migration import first_path

_LARGEST_HASHED = 2**26
"""Version 2 knew a larger file, and a folder, only by sizes and times."""


def migrated_model(
    experiment: Experiment, name: str, job: Job, fingerprints: Fingerprints
) -> JobRecord | None:
    """Return a record of today's kind for a model that has none, if it was trained with today's settings.

    Its inputs are taken as they lie in the folder. So it is kept if they come out the same when made again.
    """
    layout, model = Layout(experiment.results), Path(job.arguments["out"])
    old = read_record(Path(layout.results), "train", name)
    if (old and old.version >= VERSION) or not exists(model):
        return None
    if not ((old and old.digest == _digest_in_version_2(job)) or _config_is_as_it_was(experiment, name)):
        return None
    old = old or JobRecord.unmeasured("train", name)
    used = {
        file: None if _has_changed(file, then) else fingerprints.digests.of_path(locate(file))
        for file, then in old.used.items()
        if locate(file).exists()
    }
    return replace(
        old,
        version=VERSION,
        grounds=fingerprints.of_job("train", job, map(layout.within, job.arguments["inputs"])),
        used=used,
        outputs={layout.within(model): fingerprints.digests.of_path(model)},
        is_migrated=True,
    )


def _has_changed(name: str, then: str | None) -> bool:
    """Of the user's own files, such as a recipe."""
    file = locate(name)
    is_known_by_content = file.is_file() and file.stat().st_size <= _LARGEST_HASHED
    return not is_ours(name) and is_known_by_content and of_bytes(file) != then


def _digest_in_version_2(job: Job) -> str:
    stamps = []
    for given in job.watched:
        with suppress(OSError, ValueError):
            if given and (path := Path(given)).name and path.exists():
                stamps.append(_sizes_and_times(path))
    function = f"latentseal.bench.{job.function}"
    arguments = {name: value for name, value in job.arguments.items() if name != "folder"}
    return digest({"function": function, "arguments": arguments, "files": stamps, "code": []})


def _sizes_and_times(path: Path) -> str:
    summed = hashlib.sha256()
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        if file.is_file() and file.parent.name != "__pycache__":
            state = file.stat()
            summed.update(repr((file.relative_to(path), state.st_size, state.st_mtime_ns)).encode())
    return summed.hexdigest()[:16]


def _config_is_as_it_was(experiment: Experiment, model: str) -> bool:
    """Judge a folder that was copied or moved, or has no records, by the configs that it has kept."""
    files = [Path(experiment.results, name) for name in (PROVENANCE, CLAIM)]
    kept = [read_json(file)["config"] for file in files if exists(file)]
    now = _training_in(experiment.config.model_dump(mode="json"), model, experiment)
    # With no config at all, as in an unfinished run of version 1, nothing speaks against the model.
    return all(_training_in(config, model, experiment) == now for config in kept)


def _training_in(config: dict[str, Any], model: str, experiment: Experiment) -> Any:
    models = config.get("models", {})
    patterns = (model.replace(corpus, "{corpus}") for corpus in experiment.corpora)
    given = next((models[name] for name in (model, *patterns) if name in models), None)
    return given and (
        first_path(given["recipe"]),
        {"seed": config.get("seed", 0), **uncompiled(given["recipe"], given.get("settings", {}))},
    )
