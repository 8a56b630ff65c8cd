"""Record what a run was made from."""

import json
import platform
import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from latentseal.bench.storage.layout import workflow_root
from latentseal.bench.storage.records import read_json, write_json
from latentseal.support.machine import available_cores, local_gpus

_PAPER_CORPORA = {"coco-captions": "coco", "pixmo-cap": "pixmo-cap", "wikitext-103": "wikitext"}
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


def _hardware() -> dict[str, Any]:
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*:\s*(.+)", cpu_info.read_text()) if cpu_info.exists() else None
    return {
        "cpu": model[1] if model else platform.processor(),
        "cores": available_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "gpus": local_gpus(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def record(described: str, records: dict[str, Path], corpora: list[str], out: Path) -> None:
    provenance = json.loads(described)
    config = provenance["config"]
    assets = {name: read_json(path)["provenance"] for name, path in records.items()}
    official = {f"asset:{name}": name for name, asset in assets.items() if asset["official"]}
    provenance |= {
        "corpora": {
            name: {
                "paper_corpus": _PAPER_CORPORA.get(official.get(config["corpora"][name]["source"], "")),
                "like": config["corpora"][name]["like"],
            }
            for name in corpora
        },
        "paper_covers": all(
            official.get(source) in _PAPER_COVERS for source in config["covers"]["test"]["sources"]
        ),
        "assets": assets,
        "commit": _commit(),
        "versions": _versions(),
        "hardware": _hardware(),
    }
    write_json(provenance, out)
