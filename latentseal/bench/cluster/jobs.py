"""An experiment's jobs as Snakemake lists them, with what each asks of a cluster under a profile."""

import json
import os
import re
from pathlib import Path
from typing import Any

from latentseal.bench.results.layout import workflow_root
from latentseal.bench.runner.context import JobContext
from latentseal.bench.runner.listing import own_snakefile, pending_jobs
from latentseal.errors import LatentSealError

_SHARDED = ("encode", "mark", "read_covers", "attack", "transmit", "decode", "score")
# So many cores lower no job's threads.
_AS_ON_A_CLUSTER = ["--forceall", "--jobs=64", "--cores=1024"]


def profile_file(folder: Path | None = None) -> Path:
    folder = folder or workflow_root() / "workflow/profiles/slurm-h100"
    for name in ("profile.yaml", "config.yaml"):
        if (folder / name).is_file():
            return folder / name
    raise LatentSealError(f"{folder} is no Snakemake profile: it has no profile.yaml.")


def all_jobs(config: dict[str, Any], target: str = "all", profile: Path | None = None) -> list[JobContext]:
    """Return every job that the target needs from nothing. `config` is what --config would be given."""
    settings = [f"{key}={json.dumps(value, default=str)}" for key, value in config.items()]
    flags = [own_snakefile(), f"--workflow-profile={profile_file(profile).parent}", *_AS_ON_A_CLUSTER]
    # The SLURM plugin calls scontrol as it is imported. With no configuration, that asks no server.
    return pending_jobs([target, *flags, "--config", *settings], variables={"SLURM_CONF": os.devnull})


def without_shard(rule: str, name: str) -> str:
    return re.sub(r"/\d+$", "", name) if rule in _SHARDED else name
