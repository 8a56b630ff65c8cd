"""Everything that an experiment needs, checked without running a job."""

import os
import platform
import subprocess
from collections import defaultdict
from collections.abc import Collection, Iterator
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from latentseal.bench.cluster import downloads, slurm
from latentseal.bench.cluster.estimate import estimate, estimate_on_cpu, output_bytes
from latentseal.bench.cluster.findings import Finding, Level
from latentseal.bench.cluster.jobs import all_jobs, profile_file
from latentseal.bench.plan.conditions import essential_assets
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.plan.targets import files_of
from latentseal.bench.results.layout import asset_name
from latentseal.bench.runner.context import JobContext
from latentseal.bench.runner.gpus import ON_CPU_VARIABLE
from latentseal.cards.programs import is_installed
from latentseal.cards.schema import MethodCard
from latentseal.errors import LatentSealError
from latentseal.support.machine import local_gpus
from latentseal.support.platforms import platform_problem

_FIX = (
    "The locked torch has CUDA 13, which needs driver 580 or newer. On 525 to 579: pip install --upgrade "
    "torch==2.14.1+cu126 torchvision==0.29.1+cu126 --index-url https://download.pytorch.org/whl/cu126"
)


def examine(
    name: str,
    offline: bool = False,
    profile: Path | None = None,
    pilot: Path | None = None,
    target: str = "all",
) -> Iterator[Finding]:
    """The run is taken to go through SLURM if a `profile` is given, or if only SLURM can give it GPUs."""
    experiment = Experiment.load({"experiment": name})
    if target != "all" and not target.startswith(experiment.results):
        files_of(experiment, target)  # It says why there is no such target.
    jobs = all_jobs({"experiment": name}, target, profile)
    times = list(estimate(experiment, jobs, pilot))
    if problem := platform_problem():
        yield Finding("STOP", "Python", problem)
    else:
        yield Finding(
            "ok", "Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}."
        )
    yield Finding(
        "ok",
        "jobs",
        f"The target {target} has {len(jobs):,}; {sum(bool(each.job.gpus) for each in jobs):,} want a GPU.",
    )
    yield from _check_extras(experiment, [each.job for each in jobs])

    on_gpus = {each.rule for each in jobs if each.job.gpus}
    has_slurm = bool(on_gpus or profile) and slurm.is_configured()
    if on_gpus:
        is_real = experiment.config.pilot_of or not experiment.config.meaningless
        yield check_gpu(name, has_slurm, trains=bool(is_real) and "train" in on_gpus)
    if has_slurm:
        for finding in _check_slurm(profile_file(profile), jobs, offline):
            can_run_here = finding.level == "STOP" and not profile and local_gpus()
            yield finding._replace(level="note") if can_run_here else finding
    elif profile:
        yield Finding("STOP", "SLURM", "It is not configured here.", "Use a login node, or set SLURM_CONF.")

    assets = {asset_name(each.name) for each in jobs if each.rule == "fetch"}
    probes = downloads.probe_all(experiment, assets, offline)
    yield from downloads.check_assets(experiment, probes, assets - essential_assets(experiment))
    size = sum(output_bytes(each) for each in jobs if not Path(each.output_files()[0]).exists())
    yield from downloads.check_disk(Path(experiment.results), size, probes)
    yield from times
    if on_gpus and not has_slurm and not local_gpus():
        yield estimate_on_cpu(experiment, jobs)


def _check_extras(experiment: Experiment, jobs: Collection[Job]) -> Iterator[Finding]:
    attacks = {name for job in jobs for name in job.attack_cards}
    studies = {job.arguments.get("study") for job in jobs}
    lacking: dict[tuple[Level, str, str], list[str]] = defaultdict(list)
    for card in [
        *experiment.entrants.values(),
        *(card for name, card in experiment.attack_cards.items() if name in attacks),
        *experiment.metrics.values(),
    ]:
        level: Level = "STOP" if isinstance(card, MethodCard) else "gap"
        try:
            if lack := card.lack():
                lacking[level, f"Not installed: {lack[0]}.", lack[1] or ""].append(card.name)
        except LatentSealError as error:  # the card's own interpreter is broken
            lacking[level, str(error), ""].append(card.name)
    for name, study in experiment.config.studies.enabled().items():
        for module, command in study.requires.items():
            if name in studies and not is_installed(module):
                lacking["gap", f"Not installed: {module}.", command].append(f"the study {name}")
    for (level, fault, command), names in lacking.items():
        yield Finding(level, "extras", f"{fault} Needed by: {', '.join(names)}.", command)
    if not lacking:
        yield Finding("ok", "extras", "Every method, attack and study has its modules.")


def _check_slurm(profile: Path, jobs: list[JobContext], offline: bool) -> Iterator[Finding]:
    if not find_spec("snakemake_executor_plugin_slurm"):  # importing it would call scontrol
        yield Finding("STOP", "SLURM", "Snakemake's plugin is not installed.", "pip install '.[slurm]'")
    if offline:
        yield Finding("note", "SLURM", "Its controller was not asked, so the profile is unchecked.")
        return
    try:
        yield from slurm.check_partitions(slurm.read_nodes(), profile, jobs)
    except LatentSealError as error:
        yield Finding("STOP", "SLURM", str(error), "See that `sinfo` works here.")


def check_gpu(experiment: str, on_cluster: bool, trains: bool) -> Finding:
    """`trains` is whether a real model is to be trained on a GPU, which on a CPU would not end."""
    level: Level = "note" if os.environ.get(ON_CPU_VARIABLE) == "1" else "STOP"
    if names := local_gpus():
        from latentseal.support.device import gpu_problem

        query = ["nvidia-smi", "--query-gpu=driver_version", "--format=csv,noheader"]
        driver = subprocess.run(query, capture_output=True, text=True).stdout.partition("\n")[0]
        found = f"{len(names)} x {', '.join(dict.fromkeys(names))}, driver {driver}"
        if problem := gpu_problem():
            return Finding(level, "GPU", f"{found}, which torch cannot use ({problem}).", _FIX)
        return Finding("ok", "GPU", f"{found}; torch computes on it.")
    if on_cluster and (torch := version("torch")).endswith("+cpu"):
        fix = "pip install --force-reinstall --constraint requirements.lock torch torchvision"
        return Finding(level, "GPU", f"torch {torch} could not use the nodes' GPUs.", fix)
    if on_cluster:
        command = f"latentseal doctor --offline --experiment {experiment}"
        fix = f"Check a compute node: srun --partition=NAME --gpus=1 {command}"
        return Finding("note", "GPU", "None on this machine, so the nodes' driver is unchecked.", fix)
    if not trains:
        return Finding("note", "GPU", "None, so the jobs that want one will run slowly on the CPU.")
    fix = (
        "Use a machine where nvidia-smi lists a GPU, or a login node (with SLURM_CONF set, if its slurm.conf "
        f"is in an unusual place). To train on the CPU all the same, set {ON_CPU_VARIABLE}=1."
    )
    return Finding(
        level, "GPU", "None here, and no SLURM is configured, but models are to be trained on one.", fix
    )
