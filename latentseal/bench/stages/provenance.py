"""Record what a run was made from."""

import json
import platform
import re
import shutil
import subprocess
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from latentseal.bench.data.settings import SPARE_TOKENIZER_NAME
from latentseal.bench.results.digests import Digests
from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.layout import workflow_root
from latentseal.bench.results.provenance import PAPER_CORPORA
from latentseal.bench.results.records import other_code, read_failure, read_record
from latentseal.cards.references import asset_named
from latentseal.errors import LatentSealError
from latentseal.support.machine import hardware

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
    installed = {re.sub(r"[_.]", "-", item.name.lower()): item.version for item in metadata.distributions()}
    required = metadata.requires("latentseal-bench") if "latentseal-bench" in installed else None
    names = {
        "latentseal-bench",
        *(re.split(r"[^\w.-]", line)[0].lower().replace(".", "-") for line in required or ()),
    }
    return {
        "python": platform.python_version(),
        **{name: installed[name] for name in sorted(names & installed.keys())},
    }


def _trained_by_other_code(results: Path, models: Sequence[str]) -> dict[str, str]:
    """For each such model, what differs."""
    entries, digests = (
        filter(None, (read_record(results, "train", name) for name in models)),
        Digests(results),
    )
    return {entry.name: clause for entry in entries if (clause := other_code(entry, digests))}


def record(
    described: str,
    records: dict[str, Path | None],
    corpora: list[str],
    trials: list[Path | None],
    out: Path,
    results: Path | None = None,
    user_files: dict[str, str | None] | None = None,
) -> None:
    """`results` is the run's folder, if `out` is not directly in it. The runner gives the `user_files`."""
    results = results or out.parent
    if not any(trials):
        raise LatentSealError("No method is left to report on.")
    provenance = json.loads(described)
    config = provenance["config"]
    assets = {name: read_json(path)["provenance"] for name, path in records.items() if path}
    if (tokenizer := asset_named(config["tokenizer"])) in records.keys() - assets.keys():
        config["tokenizer"] = SPARE_TOKENIZER_NAME
        provenance["notes"].append(
            f"{tokenizer} could not be had, so {SPARE_TOKENIZER_NAME} cut the messages."
        )
    if older := _trained_by_other_code(results, provenance.pop("trained_models", [])):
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
    notes = [results / "pairs" / f"{name}.notes.json" for name in corpora]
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
        "user_files": user_files or {},
        "commit": _commit(),
        "versions": _versions(),
        "hardware": hardware(),
    }
    write_json(provenance, out)
