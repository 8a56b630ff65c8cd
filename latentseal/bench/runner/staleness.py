"""Whether a job is out of date: only if its inputs, its settings or the code that it ran have changed."""

import hashlib
import json
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from latentseal.assets.store import own_copy
from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.section import lacks_a_file
from latentseal.bench.plan import Plan
from latentseal.bench.plan.jobs import JobKey
from latentseal.bench.results.digests import (
    Digests,
    as_read_by,
    exists,
    files_under,
    of_bytes,
    output_digests,
)
from latentseal.bench.results.files import digest, read_json
from latentseal.bench.results.layout import CLAIM, PROVENANCE, STAGES, asset_name, is_written_by_us
from latentseal.bench.results.records import (
    VERSION,
    Fingerprint,
    JobRecord,
    is_ours,
    locate,
    other_code,
    placeless,
    portable,
    read_failure,
    read_record,
    shown,
)
from latentseal.cards.migration import first_path
from latentseal.errors import LatentSealError

Faults = dict[str, str]
"""A clause for each reason to run a job, by its kind: record, settings, sources, inputs, code or outputs."""
FIRST_TIME = "it has not run yet"

RUN = "<run>"
"""The input that stands for all the jobs before one that reads their records."""
_MOST_FILES_NAMED = 1000
_LONGEST_VALUE = 40

_LARGEST_HASHED = 2**26
"""Version 2 knew a larger file, and a folder, only by sizes and times."""


class Staleness:
    """The results folder at one moment. `amended` holds records that take the place of those on disk."""

    def __init__(
        self, plan: Plan, digests: Digests, amended: Mapping[JobKey, JobRecord] | None = None
    ) -> None:
        self._plan, self._digests, self._results = plan, digests, Path(plan.layout.results)
        self.entry = cache(lambda key: (amended or {}).get(key) or read_record(self._results, *key))
        self.failure = cache(lambda key: read_failure(self._results, *key))
        self.grounds = cache(self._fingerprint)
        self._history = cache(self._history_of)
        self._now = cache(lambda name: digests.of_path(locate(name)))
        self.within = plan.layout.within

    def _fingerprint(self, key: JobKey) -> Fingerprint:
        inputs = {self.within(path): self._input(key, path) for path in self._plan.inputs(key)}
        if STAGES[key[0]].sees_the_run:
            inputs[RUN] = self._before(key)
        if STAGES[key[0]].writes_provenance:  # It names the models that other code trained.
            models = (
                self.entry(each)
                for each in self._plan.needed_for(self._plan.inputs(key))
                if each[0] == "train"
            )
            older = sorted(entry.name for entry in models if entry and other_code(entry, self._digests))
            inputs["the code behind a model"] = digest(older)
        sources = sources_of(self._plan, key, self._digests)
        return {"settings": settings_of(self._plan, key), "sources": sources, "inputs": inputs}

    def _input(self, reader: JobKey, path: str) -> str | None:
        """As its job recorded it, since the file may be deleted to save room. None if that job failed."""
        entry = self.entry(writer := self._plan.producers[path])
        if self.failure(writer):
            return None
        recorded = entry.outputs.get(self.within(path)) if entry else None
        if not recorded and exists(Path(path)):  # An earlier release made it.
            recorded = output_digests(writer[0], Path(path), self._digests)
        return as_read_by(reader[0], writer[0], recorded) if recorded else None

    def _before(self, key: JobKey) -> str:
        return digest([self._history(self._plan.producers[path]) for path in self._plan.inputs(key)])

    def _history_of(self, key: JobKey) -> str:
        if failure := self.failure(key):
            return digest([failure.what, failure.cause])
        if not (entry := self.entry(key)):
            return ""
        return digest([entry.outputs, entry.user_files, self._before(key)])

    def user_files(self, key: JobKey) -> dict[str, str | None]:
        """The plugins, weights and corpora behind a job, so that runs made with others are not pooled."""
        before = (
            each for each in self._plan.needed_for(self._plan.inputs(key)) if STAGES[each[0]].names_user_files
        )
        records = filter(None, map(self.entry, before))
        return dict(
            sorted(
                {shown(file): digest for each in records for file, digest in each.user_files.items()}.items()
            )
        )

    def changed_files(self, entry: JobRecord) -> list[str]:
        """A model is kept when the project's own code changes, since it may have taken days."""
        used = entry.used.items()
        changed = [name for name, then in used if then is None or self._now(name) != then]
        return [name for name in changed if not (entry.stage == "train" and is_ours(name))]

    def faults(self, key: JobKey, ignored: Collection[str] = ()) -> Faults:
        if not (entry := self.entry(key)):
            was_made = any(exists(Path(path)) for path in self._plan.outputs(key))
            return {"record": "nothing records how their results were made" if was_made else FIRST_TIME}
        if entry.version < VERSION:
            return {"record": "an earlier release made their results"}
        found = differences(entry.grounds, self.grounds(key))
        if changed := self.changed_files(entry):
            found["code"] = f"{shown(changed[0])} has changed"
        if damaged := self._damaged_output(key, entry):
            found["outputs"] = damaged
        return {kind: cause for kind, cause in found.items() if kind not in ignored}

    def _damaged_output(self, key: JobKey, entry: JobRecord) -> str:
        """One that is missing is left to Snakemake, which makes it only if something needs it."""
        if key[0] == "exhibits" and lacks_a_file(self._results, find_section(key[1])):
            return "a table or a figure is missing"
        for path in self._plan.outputs(key) if key[0] != "train" else ():
            then = entry.outputs.get(self.within(path), [None])[0]
            if then and Path(path).exists() and self._digests.of_path(Path(path)) != then:
                return f"{path} is not as it was written"
        return ""

    def with_outputs_as_they_are(self, key: JobKey, entry: JobRecord) -> JobRecord:
        found = {
            self.within(path): output_digests(key[0], Path(path), self._digests)
            for path in self._plan.outputs(key)
            if exists(Path(path))
        }
        return replace(entry, outputs=entry.outputs | found)

    def accepted(self, key: JobKey) -> JobRecord:
        """A record by which the outputs that are there were made from what is there, as `--touch` asks."""
        entry = self.entry(key) or JobRecord(*key, 0, 1, 0, 0, None, {"cpu": "unknown", "gpus": []})
        used = {name: now for name in entry.used if (now := self._now(name))}
        entry = replace(entry, version=VERSION, grounds=self.grounds(key), used=dict(used), is_migrated=False)
        return self.with_outputs_as_they_are(key, entry)


def settings_of(plan: Plan, key: JobKey) -> dict[str, Any]:
    content = json.loads(plan.job(key).to_json())
    arguments = content["arguments"]
    if key[0] == "train":
        arguments["settings"] = _uncompiled(arguments["recipe"], arguments["settings"])
    return {"function": content["function"], **placeless(arguments, plan.layout.results)}


def _uncompiled(recipe: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Compiling one of the project's recipes changes only its speed, so outdates no model or checkpoint."""
    if not recipe.startswith("latentseal.") or "compile" not in settings.get("training", {}):
        return settings
    training = {name: value for name, value in settings["training"].items() if name != "compile"}
    others = {name: value for name, value in settings.items() if name != "training"}
    return settings | {"training": training} if training else others


def sources_of(plan: Plan, key: JobKey, digests: Digests) -> dict[str, str | None]:
    """By file, so that a change can be named; a large folder has one digest."""
    found: dict[str, str | None] = {}
    for name, path in _watched(plan, key):
        if not path.is_dir():
            found[name] = digests.of_file(path)
            continue
        files = digests.of_files(path, _photos(path) if key[0] == "list_covers" else files_under(path))
        if len(files) > _MOST_FILES_NAMED:
            found[name] = digest(files)
        else:
            found |= {os.path.normpath(f"{name}/{file}"): value for file, value in files.items()}
    # A name that is not UTF-8 could not be written down.
    return {os.fsencode(name).decode(errors="replace"): value for name, value in found.items()}


def _watched(plan: Plan, key: JobKey) -> Iterator[tuple[str, Path]]:
    if key[0] == "fetch":
        with suppress(LatentSealError):  # The job itself will say what is wrong.
            name = asset_name(key[1])
            if copy := own_copy(name, **plan.experiment.asset_options(name)):
                yield f"your copy of {name}", copy
    for given in plan.job(key).watched:
        with suppress(OSError, ValueError):  # a setting that is no path at all
            if given and isinstance(given, str | Path) and (path := Path(given)).exists():
                yield portable(path.absolute()), path


def _photos(folder: Path) -> list[Path]:
    from latentseal.images import find_images

    try:
        return find_images(folder, skip=is_written_by_us)
    except LatentSealError:  # The job itself will say what is wrong.
        return []


def differences(then: Fingerprint, now: Fingerprint) -> dict[str, str]:
    """For each part that differs, a clause that names the first difference."""
    found = {}
    if setting := next(_differing(then["settings"], now["settings"], ""), None):
        found["settings"] = setting
    old, new = then["sources"], now["sources"]
    if files := [name for name in new | old if old.get(name, "") != new.get(name, "")]:
        change = "is new" if files[0] not in old else "has changed" if files[0] in new else "is gone"
        found["sources"] = f"{shown(files[0])} {change}" + (
            f", and {len(files) - 1:,} more" if files[1:] else ""
        )
    # A migrated record lacks the inputs that the folder no longer held.
    if inputs := [name for name, value in now["inputs"].items() if then["inputs"].get(name, value) != value]:
        found["inputs"] = "an earlier job has run again" if inputs[0] == RUN else f"{inputs[0]} has changed"
    return found


def _differing(then: Any, now: Any, where: str) -> Iterator[str]:
    if then == now:
        return
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            if (name in then) != (name in now):
                yield f"the setting {where}{name} {'is new' if name in now else 'is gone'}"
            else:
                yield from _differing(then[name], now[name], f"{where}{name}.")
        return
    values = [json.dumps(value, ensure_ascii=False) for value in (then, now)]
    told = f" from {values[0]} to {values[1]}" if max(map(len, values)) <= _LONGEST_VALUE else ""
    yield f"the setting {where[:-1]} has changed{told}"


def migrated_model(plan: Plan, key: JobKey, digests: Digests) -> JobRecord | None:
    """A record of today's kind for a model that has none, if it was trained with the settings of today.

    Its inputs are taken as they lie in the folder. So it is kept if they come out the same when made again.
    """
    folder = Staleness(plan, digests)
    old, (model,) = folder.entry(key), map(Path, plan.outputs(key))
    if (old and old.version >= VERSION) or not exists(model):
        return None
    if not ((old and old.digest == _digest_in_version_2(plan, key)) or _config_is_as_it_was(plan, key)):
        return None
    inputs = {
        folder.within(path): output_digests(plan.producers[path][0], Path(path), digests)[1]
        for path in plan.inputs(key)
        if exists(Path(path))
    }
    entry = folder.accepted(key)
    used = entry.used | {
        name: None for name, then in (old.used.items() if old else ()) if _has_changed(name, then)
    }
    return replace(entry, grounds=entry.grounds | {"inputs": inputs}, used=used, is_migrated=True)


def _has_changed(name: str, then: str | None) -> bool:
    """Of the user's own files, such as a recipe."""
    file = locate(name)
    is_known_by_content = file.is_file() and file.stat().st_size <= _LARGEST_HASHED
    return not is_ours(name) and is_known_by_content and of_bytes(file) != then


def _digest_in_version_2(plan: Plan, key: JobKey) -> str:
    job, stamps = plan.job(key), []
    for given in job.watched:
        with suppress(OSError, ValueError):
            if isinstance(given, str) and (path := Path(given)).name and path.exists():
                stamps.append(_sizes_and_times(path))
    return digest(job.content | {"files": stamps})


def _sizes_and_times(path: Path) -> str:
    summed = hashlib.sha256()
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        if file.is_file() and file.parent.name != "__pycache__":
            state = file.stat()
            summed.update(repr((file.relative_to(path), state.st_size, state.st_mtime_ns)).encode())
    return summed.hexdigest()[:16]


def _config_is_as_it_was(plan: Plan, key: JobKey) -> bool:
    """Judge a folder that was copied or moved, or has no records, by the configs that it has kept."""
    files = [Path(plan.layout.file(name)) for name in (PROVENANCE, CLAIM)]
    kept = [read_json(file)["config"] for file in files if exists(file)]
    now = _training_in(plan.experiment.config.model_dump(mode="json"), key[1], plan)
    # With no config at all, as in an unfinished run of version 1, nothing speaks against the model.
    return all(_training_in(config, key[1], plan) == now for config in kept)


def _training_in(config: dict[str, Any], model: str, plan: Plan) -> Any:
    models = config.get("models", {})
    patterns = (model.replace(corpus, "{corpus}") for corpus in plan.experiment.corpora)
    given = next((models[name] for name in (model, *patterns) if name in models), None)
    return given and (
        first_path(given["recipe"]),
        {"seed": config.get("seed", 0), **_uncompiled(given["recipe"], given.get("settings", {}))},
    )
