"""Record what a run was made from."""

import json
import platform
import re
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from latentseal.bench.data.settings import SPARE_TOKENIZER_NAME
from latentseal.bench.results.digests import Digests
from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.layout import asset_name, job_name, workflow_root
from latentseal.bench.results.provenance import PAPER_CORPORA
from latentseal.bench.results.records import (
    JobRecord,
    is_ours,
    jobs_behind,
    locate,
    other_code,
    read_failure,
    shown,
)
from latentseal.cards.references import asset_named
from latentseal.support.machine import hardware
from latentseal.support.usage import note_used

_PAPER_COVERS = {"coco-val2017", "coco-val2017-sample"}


def _commit() -> str | None:
    """The checkout's commit, marked if tracked code differs from it. None outside a checkout."""
    if not shutil.which("git") or not (workflow_root() / ".git").exists():
        return None

    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", *arguments], cwd=workflow_root(), capture_output=True, text=True
        ).stdout.strip()

    changed = git(
        "status", "--porcelain", "--untracked-files=no", "--", ".", ":!results", ":!docs", ":!README.md"
    )
    return git("rev-parse", "HEAD") + ("+changes" if changed else "")


def _versions() -> dict[str, str]:
    """Return those of Python, of this project and of its dependencies, as far as they are installed."""
    names, versions = {"latentseal-bench"}, {"python": platform.python_version()}
    with suppress(metadata.PackageNotFoundError):
        required = metadata.requires("latentseal-bench") or ()
        names |= {re.split(r"[^\w.-]", line)[0].lower().replace(".", "-") for line in required}
    for name in sorted(names):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _trained_by_other_code(results: Path, jobs: Sequence[JobRecord]) -> dict[str, str]:
    """For each such model, what differs."""
    models, digests = [entry for entry in jobs if entry.stage == "train"], Digests(results)
    # The answer changes with that code.
    note_used(*(locate(name) for entry in models for name in entry.used if is_ours(name)))
    return {entry.name: clause for entry in models if (clause := other_code(entry, digests.of_path))}


def record(described: str, results: Path, rows: list[Path], out: Path) -> None:
    """Write the provenance of these `rows`: the experiment as `described`, and what their jobs recorded."""
    provenance, jobs = json.loads(described), jobs_behind(results, rows)
    config = provenance["config"]
    corpora = provenance.pop("evaluated")
    fetched = {asset_name(entry.name): next(iter(entry.outputs)) for entry in jobs if entry.stage == "fetch"}
    assets = {name: read_json(results / fetched[name])["provenance"] for name in sorted(fetched)}
    user_files = {shown(name): digest for entry in jobs for name, digest in entry.user_files.items()}
    tokenizer = asset_named(config["tokenizer"])
    if tokenizer and any(f"assets/{job_name(tokenizer)}.json" in entry.absent for entry in jobs):
        config["tokenizer"] = SPARE_TOKENIZER_NAME
        provenance["notes"].append(
            f"{tokenizer} could not be had, so {SPARE_TOKENIZER_NAME} cut the messages."
        )
    if older := _trained_by_other_code(results, jobs):
        provenance["trained_by_other_code"] = older
        provenance["notes"] += [
            f"The model {name} was trained by other code than this run's: {older[name]}." for name in older
        ]
    if failed := [
        stage
        for stage in ("samples", "payloads")
        if results == out.parent and read_failure(results, stage, "")
    ]:
        provenance["failed_stages"] = failed
    official = {f"asset:{name}": name for name, asset in assets.items() if asset["official"]}
    paired = {entry.name for entry in jobs if entry.stage == "pair"}
    notes = [results / "pairs" / f"{name}.notes.json" for name in corpora if name in paired]
    provenance |= {
        "corpora": {
            name: {
                "paper_corpus": PAPER_CORPORA.get(official.get(config["corpora"][name]["source"], "")),
                "like": config["corpora"][name]["like"],
            }
            for name in corpora
        },
        "paper_covers": all(
            official.get(source) in _PAPER_COVERS for source in config["covers"]["test"]["sources"]
        ),
        "notes": provenance.pop("notes", [])
        + [note for file in notes if file.is_file() for note in read_json(file)],
        "assets": assets,
        "user_files": dict(sorted(user_files.items())),
        "commit": _commit(),
        "versions": _versions(),
        "hardware": hardware(),
    }
    write_json(provenance, out)
