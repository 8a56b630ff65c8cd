"""What a pilot measured, and from that the cost of a job of the full run."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from latentseal.bench.plan import Plan, jobs_of_all
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job
from latentseal.bench.plan.sizes import Schedule, sizes, without_shard
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.records import JobRecord, failure_file, read_record

COPIES = 3
"""Of its rows that a job is taken to hold: as read, as joined and as written."""


class Cost(NamedTuple):
    """Of one job."""

    startup_seconds: float
    work_seconds: float
    memory_gb: float
    gpu_memory_gb: float | None
    basis: str


class _Measured(NamedTuple):
    job: Job
    entry: JobRecord
    sizes: dict[str, float]
    rows_gb: float


def _kind(stage: str, name: str, job: Job) -> Hashable:
    """Jobs of a kind cost alike, so that a pilot need not run them all."""
    if stage == "train":
        return job.arguments["recipe"], Schedule(job).batch_per_process
    return job.costs_like or (stage, name)


class Pilot:
    """A pilot's results folder, and the experiment that it rehearsed."""

    def __init__(self, results: Path) -> None:
        self.results, self.experiment = results, Experiment.of_results(results)
        config = self.experiment.config
        here = config.model_dump(include={"assets", "data", "plugins"}, exclude_unset=True)
        self.full = Experiment.load({"experiment": config.pilot_of, **here})
        self.entries: list[JobRecord] = []
        self._same: dict[tuple[str, str], list[_Measured]] = {}
        self._alike: dict[Hashable, list[_Measured]] = defaultdict(list)
        for stage, name, job in jobs_of_all(Plan(self.experiment)):
            same = self._same.setdefault((stage, without_shard(stage, name)), [])
            # A job that failed may have an entry from an earlier run.
            if (entry := read_record(results, stage, name)) and not failure_file(
                results, stage, name
            ).exists():
                counts = sizes(self.experiment, stage, job)
                same.append(measured := _Measured(job, entry, counts, _rows_gb(job) if counts else 0))
                if not (stage == "train" and name in self.experiment.other_ways):
                    self._alike[_kind(stage, name, job)].append(measured)
                self.entries.append(entry)

    def cost(self, stage: str, name: str, job: Job) -> Cost | None:
        """Of a job of the full run. None if the pilot's failed, had no like, or had a cut corpus."""
        if stage in ("split", "train") and self._has_cut(name if stage == "split" else Schedule(job).corpus):
            return None
        same = self._same.get((stage, without_shard(stage, name)))
        costs = []
        for measured in self._alike[_kind(stage, name, job)] if same is None else same:
            if stage == "train":
                cost = self._training(measured, job)
            else:
                cost = _scaled(measured, sizes(self.full, stage, job))
            costs.append(cost if same else cost._replace(basis=f"{cost.basis}, of {measured.entry.name}"))
        return max(costs, key=lambda cost: cost.startup_seconds + cost.work_seconds, default=None)

    def training_as_timed(self, name: str, job: Job) -> tuple[int, Cost] | None:
        """The GPUs that the pilot's model `name` really had, and the cost of the full run's `job` on them."""
        measured, file = self._same.get(("train", name)), self.results / "models" / name / "training.json"
        if not measured or not file.is_file() or self._has_cut(Schedule(job).corpus):
            return None
        processes = read_json(file)["processes"]
        return processes, self._training(measured[0], replace(job, gpus=processes))

    def _has_cut(self, corpus: str) -> bool:
        """Then the size of the whole is unknown."""
        caps = [
            each.corpora[corpus].max_train for each in (self.experiment, self.full) if corpus in each.corpora
        ]
        return len(set(caps)) > 1

    def _training(self, measured: _Measured, job: Job) -> Cost:
        entry, then, now = measured.entry, Schedule(measured.job), Schedule(job)
        file = self.results / "models" / entry.name / "training.json"
        if not file.is_file():
            return _scaled(measured, {})
        record = read_json(file)
        step = record.get("step_seconds") or record["seconds"] / record["steps"]
        samples = record.get("samples", 0)
        if (stats := self.results / "corpora" / now.corpus / "stats.json").is_file():
            samples = read_json(stats)["splits"]["train"]["samples"]
        # Where the pilot had fewer GPUs than it asked for, each took more of the batch.
        share = then.batch_per_process * max(1, measured.job.gpus) / record["processes"]
        work = now.steps(samples) * step * now.batch_per_process / share
        return Cost(
            max(0, entry.seconds - record["steps"] * step),
            work + now.later_validations(samples) * (record.get("validation_seconds") or 0),
            entry.peak_memory_gb * max(1, job.gpus),
            entry.peak_gpu_memory_gb,
            f"{now.steps(samples):,} steps from {record['steps']:,}",
        )


def _scaled(measured: _Measured, full: dict[str, float]) -> Cost:
    """By the count that grows most, which errs high."""
    entry = measured.entry
    factors = {unit: full[unit] / count for unit, count in measured.sizes.items() if unit in full}
    factor = max(factors.values(), default=1)
    memory = entry.peak_memory_gb + COPIES * measured.rows_gb * max(0, factor - 1)
    if entry.repeat_seconds is None or not factors:
        return Cost(entry.seconds, 0, memory, entry.peak_gpu_memory_gb, "as measured")
    unit, work = max(factors, key=factors.__getitem__), min(entry.repeat_seconds, entry.seconds)
    basis = f"{full[unit]:,.0f} {unit} from {measured.sizes[unit]:,.0f}"
    return Cost(entry.seconds - work, work * factor, memory, entry.peak_gpu_memory_gb, basis)


def _rows_gb(job: Job) -> float:
    """Of the tables that it read or of the one that it wrote, whichever are larger in memory."""
    read, written = [*job.inputs, *job.optional], [job.arguments.get("out", "")]
    return max(sum(_table_bytes(files)) for files in (read, written)) / 2**30


def _table_bytes(files: list[str]) -> Iterator[int]:
    for file in map(Path, files):
        if file.suffix == ".parquet" and has_content(file):
            yield pq.ParquetFile(file).read().nbytes
