"""tables/projection: the time and memory of the full run, from what its pilot measured."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow.parquet as pq

from latentseal.bench.catalog import PROJECTION
from latentseal.bench.cluster.slurm import Profile, rule_of
from latentseal.bench.drawing.formats import write_tables
from latentseal.bench.drawing.table import Column, Table, count, list_sheets, number
from latentseal.bench.plan import Plan, jobs_of_all
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job
from latentseal.bench.plan.sizes import Schedule, sizes, without_shard
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.records import JobRecord, failure_file, read_record

NOT_MEASURED = "not measured"
# Downloads are in the cache by then, and the rest come after the projection.
_LEFT_OUT = ("fetch", "scorecard", "projection", "report")

COPIES = 3
"""Of its rows that a job is taken to hold: as read, as joined and as written."""


def build_projection(results: Path) -> None:
    pilot = Pilot(Path(results))
    data = project(pilot, Profile())
    shown: dict[str, str | Column] = {
        "Rule": "rule",
        "Jobs": count("jobs"),
        "GPU-hours": number("gpu_hours"),
        "Longest job (min)": number("minutes", ",.1f"),
        "Limit (min)": count("limit_minutes"),
        "Memory (GiB)": number("memory_gb"),
        "Limit (GiB)": number("limit_memory_gb"),
        "GPU memory (GiB)": number("gpu_memory_gb"),
    }
    flagged = data[data["warning"] != ""]
    sheets = [
        *list_sheets(_by_rule(data), shown),
        *list_sheets(flagged, {"Rule": "rule", "Job": "job", "Warning": "warning"}),
    ]
    sheets = [
        sheet._replace(title=title) for sheet, title in zip(sheets, ["By rule", "Warnings"], strict=False)
    ]
    title = f"Projected time and memory of {pilot.full.name}"
    write_tables(Path(results), PROJECTION, [Table("projection", title, _caption(pilot, data), data, sheets)])


def project(pilot: "Pilot", profile: Profile) -> pd.DataFrame:
    """A row for each job of the full run, or for all its shards. Only `gpu_hours` is of them together."""
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for stage, name, job in jobs_of_all(Plan(pilot.full)):
        if stage in _LEFT_OUT:
            continue
        if (key := (stage, without_shard(stage, name))) in rows:
            rows[key]["jobs"] += 1
            continue
        rule = rule_of(stage, name, job)
        cost = pilot.cost(stage, name, job) or Cost(math.nan, math.nan, math.nan, None, NOT_MEASURED)
        request = profile.request(rule, job, pilot.full)
        rows[key] = {
            **{"experiment": pilot.full.name, "rule": rule, "job": key[1], "jobs": 1, "gpus": job.gpus},
            **cost._asdict(),
            "minutes": (cost.startup_seconds + cost.work_seconds) / 60,
            "limit_minutes": request.minutes or math.nan,
            "limit_memory_gb": (request.megabytes or math.nan) / 1024,
        }
    data = pd.DataFrame(rows.values()).astype({"gpu_memory_gb": float})
    return data.assign(
        gpu_hours=data["minutes"] / 60 * data["gpus"] * data["jobs"], warning=[*map(_warning, rows.values())]
    )


def _warning(row: dict[str, Any]) -> str:
    if row["basis"] == NOT_MEASURED:
        return "Not measured: in the pilot it failed, had no like, or had its corpus cut."
    said = []
    if row["minutes"] > row["limit_minutes"]:
        attempts = math.ceil(row["minutes"] / row["limit_minutes"])
        fix = (
            f"it resumes, and needs {attempts} attempts"
            if row["rule"].startswith("train")
            else "raise `runtime`"
        )
        said.append(f"{row['minutes']:,.0f} minutes against a limit of {row['limit_minutes']:,.0f}: {fix}.")
    if row["memory_gb"] > row["limit_memory_gb"]:
        said.append(
            f"{row['memory_gb']:.1f} GiB against a limit of {row['limit_memory_gb']:.1f}: raise `mem_mb`."
        )
    return " ".join(said)


def _by_rule(data: pd.DataFrame) -> pd.DataFrame:
    largest = ["minutes", "limit_minutes", "memory_gb", "limit_memory_gb", "gpu_memory_gb"]
    rules = data.groupby(data["rule"].str.replace(r"^exhibits_.*", "exhibits_*", regex=True))
    summary = rules.agg({"jobs": "sum", **dict.fromkeys(largest, "max")})
    summary["gpu_hours"] = rules["gpu_hours"].sum(min_count=1)
    summary = summary.sort_values(["gpu_hours", "minutes"], ascending=False)
    summary.loc["all"] = summary[["jobs", "gpu_hours"]].sum()
    return summary.reset_index()


def _caption(pilot: "Pilot", data: pd.DataFrame) -> str:
    gpus = {name for entry in pilot.entries if entry.peak_gpu_memory_gb for name in entry.hardware["gpus"]}
    cpus = {entry.hardware["cpu"] for entry in pilot.entries}
    missing = data.loc[data["basis"] == NOT_MEASURED, "jobs"].sum()
    return (
        f"A projection of {pilot.full.name}, not a measurement of it, from a pilot on "
        f"{', '.join(sorted(cpus))} with {', '.join(sorted(gpus)) or 'no GPU'}. "
        + (f"The sums lack {missing:,} jobs that were not measured. " if missing else "")
        + "A job takes its start-up once, and the pilot's time for a step or a pair as often as it has them. "
        "Traffic between GPUs is left out, and tables and figures take the time that they took in the pilot. "
        f"Memory is the peak of the job's largest process, plus {COPIES} copies of the rows that it gains. "
        "The limits are those of a job's first attempt under the SLURM profile. The CSV has each job."
    )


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
