"""What a pilot measured, and from that the cost of a job of the full run."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from latentseal.bench.cluster.jobs import without_shard
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.sizes import Schedule
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.records import JobRecord, failed_jobs, failure_file, read_records
from latentseal.bench.runner.context import JobContext

COPIES = 3
"""Of its rows that a job is taken to hold: as read, as joined and as written."""


class Cost(NamedTuple):
    """Of one job."""

    startup_seconds: float
    work_seconds: float
    memory_gb: float
    gpu_memory_gb: float | None
    basis: str


def _schedule(experiment: Experiment, model: str, gpus: int | None = None) -> Schedule:
    given = experiment.models[model]
    return Schedule(given.settings, given.gpus if gpus is None else gpus)


def _kind(experiment: Experiment, rule: str, name: str, costs_like: str) -> Hashable:
    """Jobs of a kind cost alike, so that a pilot need not run them all."""
    if rule == "train":
        return experiment.models[name].recipe, _schedule(experiment, name).batch_per_process
    return rule, costs_like or name


class Pilot:
    """A pilot's results folder, and the experiment that it rehearsed."""

    def __init__(self, results: Path) -> None:
        self.results, self.experiment = results, Experiment.of_results(results)
        config = self.experiment.config
        here = config.model_dump(mode="json", include={"assets", "data", "plugins"}, exclude_unset=True)
        self.full_config = {"experiment": config.pilot_of, **here}
        self.full = Experiment.load(self.full_config)
        self.entries: list[JobRecord] = []
        self._same: dict[tuple[str, str], list[JobRecord]] = {}
        self._alike: dict[Hashable, list[JobRecord]] = defaultdict(list)
        for failure in failed_jobs(results):
            self._same[failure.stage, without_shard(failure.stage, failure.name)] = []
        for entry in read_records(results):
            rule, name = entry.stage, entry.name
            # An earlier run may have left a record of a job that has failed since, or is gone.
            is_planned = name in self.experiment.models if rule == "train" else bool(entry.steady)
            if is_planned and not failure_file(results, rule, name).exists():
                self._same.setdefault((rule, without_shard(rule, name)), []).append(entry)
                if not (rule == "train" and name in self.experiment.other_ways):
                    self._alike[_kind(self.experiment, rule, name, entry.costs_like)].append(entry)
                self.entries.append(entry)

    def cost(self, listed: JobContext) -> Cost | None:
        """Of a job of the full run. None if the pilot's failed, had no like, or had a cut corpus."""
        rule, name = listed.key
        if rule in ("split", "train") and self._has_cut(
            name if rule == "split" else _schedule(self.full, name).corpus
        ):
            return None
        same = self._same.get((rule, without_shard(rule, name)))
        costs = []
        for entry in (
            self._alike[_kind(self.full, rule, name, listed.job.costs_like)] if same is None else same
        ):
            if rule == "train":
                cost = self._training(entry, name, listed.job.gpus)
            else:
                cost = _scaled(entry, listed.job.counts, self._rows_gb(entry))
            costs.append(cost if same else cost._replace(basis=f"{cost.basis}, of {entry.name}"))
        return max(costs, key=lambda cost: cost.startup_seconds + cost.work_seconds, default=None)

    def training_as_timed(self, name: str, model: str) -> tuple[int, Cost] | None:
        """Return the GPUs that the pilot's model `name` had, and what the full `model` costs on them."""
        entries, file = self._same.get(("train", name)), self.results / "models" / name / "training.json"
        if not entries or not file.is_file() or self._has_cut(_schedule(self.full, model).corpus):
            return None
        processes = read_json(file)["processes"]
        return processes, self._training(entries[0], model, processes)

    def _rows_gb(self, entry: JobRecord) -> float:
        """Of the tables that it read or of those that it wrote, whichever are larger in memory."""
        both = [entry.grounds.get("inputs", ()), entry.outputs] if entry.counts else [()]
        return max(sum(_table_bytes(self.results / name for name in names)) for names in both) / 2**30

    def _has_cut(self, corpus: str) -> bool:
        """Then the size of the whole is unknown."""
        caps = [
            each.corpora[corpus].max_train for each in (self.experiment, self.full) if corpus in each.corpora
        ]
        return len(set(caps)) > 1

    def _training(self, entry: JobRecord, model: str, gpus: int) -> Cost:
        then, now = _schedule(self.experiment, entry.name), _schedule(self.full, model, gpus)
        file = self.results / "models" / entry.name / "training.json"
        if not file.is_file():
            return _scaled(entry, {}, 0)
        record = read_json(file)
        step = record.get("step_seconds") or record["seconds"] / record["steps"]
        samples = record.get("samples", 0)
        if (stats := self.results / "corpora" / now.corpus / "stats.json").is_file():
            samples = read_json(stats)["splits"]["train"]["samples"]
        # Where the pilot had fewer GPUs than it asked for, each took more of the batch.
        share = then.batch_per_process * max(1, self.experiment.models[entry.name].gpus) / record["processes"]
        work = now.steps(samples) * step * now.batch_per_process / share
        return Cost(
            max(0, entry.seconds - record["steps"] * step),
            work + now.later_validations(samples) * (record.get("validation_seconds") or 0),
            entry.peak_memory_gb * max(1, gpus),
            entry.peak_gpu_memory_gb,
            f"{now.steps(samples):,} steps from {record['steps']:,}",
        )


def _scaled(entry: JobRecord, full: Mapping[str, float], rows_gb: float) -> Cost:
    """By the count that grows most, which errs high."""
    factors = {unit: full[unit] / count for unit, count in entry.counts.items() if unit in full}
    factor = max(factors.values(), default=1)
    memory = entry.peak_memory_gb + COPIES * rows_gb * max(0, factor - 1)
    if entry.repeat_seconds is None or not factors:
        return Cost(entry.seconds, 0, memory, entry.peak_gpu_memory_gb, "as measured")
    unit, work = max(factors, key=factors.__getitem__), min(entry.repeat_seconds, entry.seconds)
    basis = f"{full[unit]:,.0f} {unit} from {entry.counts[unit]:,.0f}"
    return Cost(entry.seconds - work, work * factor, memory, entry.peak_gpu_memory_gb, basis)


def _table_bytes(files: Iterable[Path]) -> Iterator[int]:
    for file in files:
        if file.suffix == ".parquet" and has_content(file):
            yield pq.ParquetFile(file).read().nbytes
