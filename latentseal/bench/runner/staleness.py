"""A job's fingerprint, and how it differs from the one in the job's record.

It has the job's settings, and the digests of the user's files and of its inputs. The record adds the code.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from latentseal.assets.store import own_copy
from latentseal.bench.plan.job import Job
from latentseal.bench.results.digests import Digests, files_under, of_asset, of_covers, of_texts
from latentseal.bench.results.files import digest
from latentseal.bench.results.layout import Layout, asset_name, is_written_by_us
from latentseal.bench.results.records import (
    VERSION,
    Fingerprint,
    JobRecord,
    changed_files,
    is_ours,
    placeless,
    portable,
    shown,
)
from latentseal.bench.results.references import resolved
from latentseal.bench.stages.fingerprint import answers_of
from latentseal.errors import LatentSealError

_MOST_FILES_NAMED = 1000
_LONGEST_VALUE = 40


class Fingerprints:
    """Of the jobs of one results folder, at one moment. Inputs and outputs are named within that folder."""

    def __init__(self, results: str, ignores_code: bool = False) -> None:
        self._results, self.digests, self._ignores_code = results, Digests(Path(results)), ignores_code
        self._of_path = cache(self.digests.of_path)

    def of_job(self, rule: str, job: Job, inputs: Iterable[str]) -> Fingerprint:
        return {
            "settings": self.settings(rule, job),
            "sources": self.sources(rule, job),
            "inputs": self.inputs(rule, inputs),
        }

    def settings(self, rule: str, job: Job) -> dict[str, Any]:
        arguments = json.loads(json.dumps(job.arguments, default=str))
        if rule == "train":
            arguments.pop("folder", None)  # The code counts, and not where it was found.
            arguments["settings"] = uncompiled(arguments["recipe"], arguments["settings"])
        return {"function": f"latentseal.bench.{job.function}", **placeless(arguments, self._results)}

    def sources(self, rule: str, job: Job) -> dict[str, str | None]:
        """By file, so that a change can be named. A large folder has one digest."""
        found: dict[str, str | None] = {}
        if rule == "fingerprint":
            with suppress(LatentSealError):  # What it names is gone, so the job runs again.
                arguments = resolved(Layout(self._results), job.arguments)
                found["what it answers on a fixed photo"] = answers_of(**arguments)
        for name, path in _watched(rule, job):
            if not path.is_dir():
                found[name] = self.digests.of_file(path)
                continue
            files = self.digests.of_files(path, _photos(path) if rule == "list_covers" else files_under(path))
            if len(files) > _MOST_FILES_NAMED:
                found[name] = digest(files)
            else:
                found |= {os.path.normpath(f"{name}/{file}"): value for file, value in files.items()}
        # A name that is not UTF-8 could not be written down.
        return {os.fsencode(name).decode(errors="replace"): value for name, value in found.items()}

    def inputs(self, rule: str, names: Iterable[str]) -> dict[str, str | None]:
        """Leaves out those that are not there, since they may be deleted to save room."""
        paths = {name: Path(self._results, name) for name in names}
        return {name: self._of_input(rule, name, path) for name, path in paths.items() if path.exists()}

    def _of_input(self, rule: str, name: str, path: Path) -> str | None:
        if name.startswith("assets/"):
            return self.digests.of_file(path, of_asset)
        if name.startswith("covers/"):
            return self.digests.of_file(path, of_covers)
        if name.startswith("corpora/") and rule == "train":  # Others read the corpus's statistics too.
            return digest(
                [self.digests.of_file(file, of_texts) for file in sorted(path.glob("[!.]*.parquet"))]
            )
        return self._of_path(path)

    def changes(self, record: JobRecord, now: Fingerprint) -> dict[str, str]:
        """Return a clause for each reason to run the job again, by its kind."""
        if record.version < VERSION:
            return {"record": "an earlier release made their results"}
        found = differences(record.grounds, now)
        is_model = record.stage == "train"
        # A model may have taken days, so it outlasts a change of our code. The user may replace its weights.
        for name in () if self._ignores_code else changed_files(record, self._of_path):
            if not (is_model and is_ours(name)):
                found.setdefault("code", f"{shown(name)} has changed")
        for name, then in () if is_model else record.outputs.items():
            if (path := Path(self._results, name)).exists() and self._of_path(path) != then:
                found.setdefault("outputs", f"{path} is not as it was written")
        return found


def uncompiled(recipe: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Compiling one of the project's recipes changes only its speed, so outdates no model or checkpoint."""
    if not recipe.startswith("latentseal.") or "compile" not in settings.get("training", {}):
        return settings
    training = {name: value for name, value in settings["training"].items() if name != "compile"}
    others = {name: value for name, value in settings.items() if name != "training"}
    return settings | {"training": training} if training else others


def _watched(rule: str, job: Job) -> Iterator[tuple[str, Path]]:
    if rule == "fetch":
        with suppress(LatentSealError):  # The job itself will say what is wrong.
            name = asset_name(job.arguments["name"])
            if copy := own_copy(name, path=job.arguments["path"], data=job.arguments["data"]):
                yield f"your copy of {name}", copy
    for given in job.watched:
        with suppress(OSError, ValueError):  # a setting that is no path at all
            if given and (path := Path(given)).exists():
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
        found["inputs"] = f"{inputs[0]} has changed"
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
