"""The GPU-hours of an experiment's jobs: from a finished pilot's projection, or else from assumptions."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from latentseal.bench.cluster.findings import Finding
from latentseal.bench.cluster.jobs import without_shard
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.sizes import HOST_STEP, PHOTO, TEXT, TEXT_STEP, TEXTS, Schedule
from latentseal.bench.runner.context import JobContext, JobKey
from latentseal.errors import LatentSealError

_TABLE = "tables/projection.csv"
_MOST_MODELS = 12

_STARTUP = 15
_EDIT, _SLOW_EDIT, _ATTACK_CARD = 3, 30, 0.5
_SECONDS_EACH = {"trials": 0.01, "pairs": 0.05, "messages": 0.02, "repeats": 10}
_STUDY_PAIR = 1
_EXAMPLES = 3

HOW = (
    f"Training on text: {TEXT_STEP * 1000:g} ms a step and {TEXT * 1e6:g} µs a text, fitted to the hours "
    f"of the paper's sweep, but at least the {HOST_STEP * 1000:g} ms that the host takes to issue a step; "
    f"on `max_train` or else {TEXTS:,} texts. The rest are guesses for an H100: "
    f"{PHOTO * 1000:g} ms a training photo; {_STARTUP} s to start a job; {_STUDY_PAIR} s a study's pair; "
    f"{_SECONDS_EACH['trials'] * 1000:g} ms a trial, but {_ATTACK_CARD} s under an attack card, {_EDIT} s "
    f"under an editor and {_SLOW_EDIT} s under HiDream."
)
_SLOWER, _SLOWER_AT_TRAINING = 30, 300
HOW_ON_CPU = (
    f"One core is guessed to take {_SLOWER} times as long as an H100, and {_SLOWER_AT_TRAINING} times "
    "as long to train or to edit."
)

_ONLY_READ_ROWS = ("score", "gather_scores", "samples", "score_payloads", "payloads", "draw")
"""These run no network that a GPU would speed up."""

_MODEL_BYTES = 500_000_000
_BYTES_EACH = {"mark": 500_000, "attack": 500_000, "transmit": 1500, "decode": 1500}
"""Roughly what a job writes for each pair or trial."""


def estimate(experiment: Experiment, jobs: Iterable[JobContext], pilot: Path | None) -> Iterator[Finding]:
    """Without the results folder of a `pilot`, the newest under results/ is taken."""
    jobs = [each for each in jobs if each.job.gpus]
    tables = [pilot / _TABLE] if pilot else Path("results").glob(f"*/{_TABLE}")
    for table in sorted(filter(Path.is_file, tables), key=lambda file: -file.stat().st_mtime):
        with table.open(newline="") as file:
            rows = [row for row in csv.DictReader(file) if row.get("experiment") == experiment.name]
        if rows:
            yield from _projected(experiment, table, rows, [each.key for each in jobs])
            return
    if pilot:
        raise LatentSealError(f"{pilot} holds no finished pilot of {experiment.name}.")
    hours = {each.key: gpu_seconds(experiment, each) / 3600 for each in jobs}
    if hours:
        fix = "" if experiment.config.pilot_of else "A pilot measures it: docs/cluster.md."
        yield Finding("note", "time", f"{_summed(hours)}, from assumptions. {HOW}", fix)
        yield from _itemised(hours)


def estimate_on_cpu(experiment: Experiment, jobs: Iterable[JobContext]) -> Finding:
    hours = {each.key: cpu_seconds(experiment, each) / 3600 for each in jobs}
    return Finding("note", "time", f"{_summed(hours, 'CPU')}, without a GPU. {HOW_ON_CPU}")


def _projected(
    experiment: Experiment, table: Path, rows: list[dict[str, str]], jobs: list[JobKey]
) -> Iterator[Finding]:
    """A row stands for all the shards of a job."""
    by_job = {(row["rule"].removesuffix("_gpu"), row["job"]): row for row in rows}
    found = {key: row for key in jobs if (row := by_job.get((key[0], without_shard(*key))))}
    hours = {key: float(row["gpu_hours"] or 0) / int(row["jobs"]) for key, row in found.items()}
    is_old = experiment.file and experiment.file.stat().st_mtime > table.stat().st_mtime
    fix = f"{experiment.file} has changed since: run the pilot again." if is_old else ""
    if lacking := len(jobs) - len(found):
        fix = f"The sum lacks {lacking:,} jobs that the pilot did not know: run it again."
    yield Finding("note", "time", f"{_summed(hours)}, as the pilot projected in {table}.", fix)
    yield from _itemised(hours)
    for row in {row["job"]: row for row in found.values() if row.get("advice")}.values():
        yield Finding("note", "time", row["advice"])
    if warned := [row for row in rows if row["warning"]]:
        text = f"{len(warned)} of its rows have a warning, such as {warned[0]['rule']} {warned[0]['job']}."
        yield Finding("note", "time", f"{text} {warned[0]['warning']}", f"See {table.with_suffix('.md')}.")


def _summed(hours: dict[JobKey, float], unit: str = "GPU") -> str:
    total, training = sum(hours.values()), sum(each for (stage, _), each in hours.items() if stage == "train")
    digits = int(total < 10)
    return f"About {total:,.{digits}f} {unit}-hours, {training:,.{digits}f} of them for training"


def _itemised(hours: dict[JobKey, float]) -> Iterator[Finding]:
    models = sorted(((each, name) for (stage, name), each in hours.items() if stage == "train"), reverse=True)
    if models:
        named, others = [f"{name} {each:,.1f}" for each, name in models[:_MOST_MODELS]], models[_MOST_MODELS:]
        named += [f"{len(others)} others {sum(each for each, _ in others):,.1f}"] if others else []
        yield Finding("note", "time", f"GPU-hours by model: {'; '.join(named)}.")
    stages: dict[str, float] = defaultdict(float)
    for (stage, _), each in hours.items():
        stages[stage] += each
    counts = Counter(stage for stage, _ in hours)
    kinds = [
        f"{stage} {stages[stage]:,.1f} in {counts[stage]:,}"
        for stage in sorted(stages, key=stages.__getitem__, reverse=True)
    ]
    if kinds:
        yield Finding("note", "time", f"GPU-hours and jobs by kind: {'; '.join(kinds)}.")


def gpu_seconds(experiment: Experiment, listed: JobContext) -> float:
    return listed.job.gpus * (_STARTUP + _work_seconds(experiment, listed))


def cpu_seconds(experiment: Experiment, listed: JobContext) -> float:
    rule, job = listed.rule, listed.job
    if rule in _ONLY_READ_ROWS:
        return _STARTUP
    slower = _SLOWER_AT_TRAINING if rule == "train" or (job.attack_cards and job.gpus) else _SLOWER
    return _STARTUP + _work_seconds(experiment, listed) * slower * max(1, job.gpus)


def _work_seconds(experiment: Experiment, listed: JobContext) -> float:
    """On an H100."""
    rule, job = listed.rule, listed.job
    if rule == "train":
        return Schedule(job.arguments["settings"], job.gpus).assumed_seconds(experiment)
    if job.attack_cards:
        each = sum(_attack_seconds(experiment, card) for card in job.attack_cards)
        return each * job.counts.get("trials", _EXAMPLES)
    rates = _SECONDS_EACH | ({"pairs": _STUDY_PAIR} if rule == "measure" else {})
    return sum(rates.get(unit, 0) * count for unit, count in job.counts.items())


def _attack_seconds(experiment: Experiment, name: str) -> float:
    if experiment.attack_cards[name].suite != "editors":
        return _ATTACK_CARD
    return _SLOW_EDIT if name.startswith("hidream") else _EDIT


def output_bytes(listed: JobContext) -> float:
    """Marked photos, trials with their soft values, and each GPU's model with its checkpoint."""
    job = listed.job
    if listed.rule == "train":
        return (
            _MODEL_BYTES if job.gpus and "asset" in Schedule(job.arguments["settings"], job.gpus).reads else 0
        )
    return _BYTES_EACH.get(listed.rule, 0) * sum(job.counts.values())
