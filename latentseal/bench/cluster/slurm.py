"""Whether SLURM's partitions can give what the jobs ask for."""

import os
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from latentseal.bench.cluster.findings import Finding
from latentseal.bench.runner.context import JobContext
from latentseal.errors import LatentSealError

CONFIGURATION_FOLDERS = ("/etc/slurm", "/etc/slurm-llnl", "/run/slurm/conf")
_PATIENCE_SECONDS = 15


class Nodes(NamedTuple):
    """A group of identical nodes in one partition."""

    partition: str
    is_default: bool
    is_up: bool
    minutes: float
    megabytes: int
    cores: int
    gpus: dict[str, int]
    """On each node, by model."""


def is_configured() -> bool:
    """Without a configuration SLURM's clients would search DNS for a controller, so they are not called."""
    if not (sinfo := shutil.which("sinfo")):
        return False
    if given := os.environ.get("SLURM_CONF"):
        return Path(given).is_file()
    folders = [*CONFIGURATION_FOLDERS, str(Path(sinfo).resolve().parents[1] / "etc")]
    return "SLURM_CONF_SERVER" in os.environ or any(Path(each, "slurm.conf").is_file() for each in folders)


def read_nodes() -> list[Nodes]:
    command = ["sinfo", "--noheader", "--exact", "--format=%P|%a|%l|%m|%c|%G"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        raise LatentSealError(f"sinfo gave no answer in {_PATIENCE_SECONDS} s.") from None
    rows = re.findall(
        r"^([^|\n]+?)(\*?)\|(\w+)\|(\S+)\|(\d+)\+?\|(\d+)\+?\|(.*)$", answer.stdout, re.MULTILINE
    )
    if answer.returncode or not rows:
        raise LatentSealError(" ".join(answer.stderr.split()) or "sinfo lists no partition.")
    return [
        Nodes(name, bool(star), state == "up", _minutes(limit), int(memory), int(cores), _gpus(gres))
        for name, star, state, limit, memory, cores, gres in rows
    ]


def _minutes(limit: str) -> float:
    """Of `[[days-]hours:]minutes:seconds`, or `infinite`."""
    numbers = [*map(int, re.findall(r"\d+", limit))][::-1]
    return sum(count * unit for count, unit in zip(numbers, (1 / 60, 1, 60, 1440), strict=False)) or float(
        "inf"
    )


def _gpus(gres: str) -> dict[str, int]:
    """Of `gpu:h100:4(S:0-1),gpu:2`."""
    return {model: int(count) for model, count in re.findall(r"(?:^|,)gpu:(?:([^:,(]+):)?(\d+)", gres)}


def check_partitions(nodes: list[Nodes], profile: Path, jobs: Iterable[JobContext]) -> Iterator[Finding]:
    faults: dict[tuple[str, str], list[str]] = defaultdict(list)
    for job in sorted((job for job in jobs if job.resources), key=lambda job: job.rule):
        if (fault := _fault(nodes, job.resources, job.threads)) and job.rule not in faults[fault]:
            faults[fault].append(job.rule)
    for (text, fix), rules in faults.items():
        named = ", ".join(rules[:12]) + (f" and {len(rules) - 12} more" if len(rules) > 12 else "")
        yield Finding("STOP", "SLURM", text, f"In {profile}, for {named}: {fix}")
    if not faults:
        yield Finding(
            "ok", "SLURM", f"The partitions can give the GPUs, time and memory that {profile} asks for."
        )


def _fault(nodes: list[Nodes], request: dict[str, Any], cores: int) -> tuple[str, str] | None:
    """Why no node could take the job, and the fix."""
    gpus = request.get("gpu", 0)
    name = request.get("slurm_partition") or next((each.partition for each in nodes if each.is_default), "")
    usable = [each for each in nodes if each.is_up and (each.gpus or not gpus)]
    key = "gpu_partition" if gpus else "slurm_partition"
    elsewhere = f"set {key} to one of: {', '.join(dict.fromkeys(each.partition for each in usable))}."
    if not usable:
        elsewhere = "no partition would do; ask the cluster's administrators."
    if not (here := [each for each in nodes if each.partition in name.split(",")]):
        return f"There is no partition {name}." if name else "There is no default partition.", elsewhere
    if not (here := [each for each in here if each in usable]):
        return f"The partition {name} is not up{', or has no GPU' if gpus else ''}.", elsewhere
    if gpus:
        model = request.get("gpu_model")
        counts = [each.gpus.get(model, 0) if model else sum(each.gpus.values()) for each in here]
        if not any(counts):
            models = ", ".join(sorted({model for each in here for model in each.gpus} - {""}))
            fix = f"set gpu_type to one of: {models}." if models else "remove gpu_model and gpu_type."
            return f"The partition {name} has no GPU called {model}.", fix
        if max(counts) < gpus:
            fix = "choose another gpu_partition, or lower the models' `gpus` in the experiment."
            return f"No node of {name} has {gpus} GPUs; the most is {max(counts)}.", fix
        here = [each for each, count in zip(here, counts, strict=True) if count >= gpus]
    if request.get("runtime", 0) > (most := max(each.minutes for each in here)):
        return (
            f"The partition {name} allows {most:.0f} minutes.",
            f"set time_limit or lower runtime to {most:.0f}.",
        )
    if request.get("mem_mb", 0) > (most := max(each.megabytes for each in here)):
        return f"The nodes of {name} have at most {most} MB.", f"set memory_limit or lower mem_mb to {most}."
    if cores > (most := max(each.cores for each in here)):
        return f"The nodes of {name} have at most {most} cores.", f"give set-threads of at most {most}."
    return None
