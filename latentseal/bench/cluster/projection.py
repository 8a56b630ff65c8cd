"""tables/projection: the time and memory of the full run, from what its pilot measured."""

import json
import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.bench.catalog import PROJECTION
from latentseal.bench.cluster.jobs import all_jobs, without_shard
from latentseal.bench.cluster.pilot import COPIES, Cost, Pilot
from latentseal.bench.drawing.formats import write_tables
from latentseal.bench.drawing.table import Column, Table, count, list_sheets, number
from latentseal.bench.runner.context import JobContext

NOT_MEASURED = "not measured"
_AS_CONFIGURED = "as configured"
# Downloads are in the cache by then, and the rest come after the projection.
_LEFT_OUT = ("fetch", "scorecard", "projection", "report")


def build_projection(results: Path) -> None:
    pilot = Pilot(Path(results))
    data, ways = project(pilot, all_jobs(pilot.full_config)), _ways(pilot)
    advice = {model: _advice(model, rows) for model, rows in ways.groupby("model", sort=False)}
    data["advice"] = data["job"].where(data["rule"] == "train").map(advice)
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
    compared: dict[str, str | Column] = {
        "Model": "model",
        "Way": "way",
        "GPUs": count("gpus"),
        "Hours": number("hours"),
        "GPU-hours": number("gpu_hours"),
    }
    sheets += [sheet._replace(title="Ways to train") for sheet in list_sheets(ways, compared)]
    caption = " ".join([_caption(pilot, data), *advice.values()])
    title = f"Projected time and memory of {pilot.full.name}"
    write_tables(Path(results), PROJECTION, [Table("projection", title, caption, data, sheets)])


def project(pilot: Pilot, jobs: list[JobContext]) -> pd.DataFrame:
    """A row for each job of the full run, or for all its shards. Only `gpu_hours` is of them together."""
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for listed in sorted(jobs, key=lambda listed: listed.key):
        if (rule := listed.rule) in _LEFT_OUT:
            continue
        if (key := (rule, without_shard(*listed.key))) in rows:
            rows[key]["jobs"] += 1
            continue
        cost = pilot.cost(listed) or Cost(math.nan, math.nan, math.nan, None, NOT_MEASURED)
        rows[key] = {
            **{
                "experiment": pilot.full.name,
                "rule": rule,
                "job": key[1],
                "jobs": 1,
                "gpus": listed.job.gpus,
            },
            **cost._asdict(),
            "minutes": (cost.startup_seconds + cost.work_seconds) / 60,
            "limit_minutes": listed.resources.get("runtime", math.nan),
            "limit_memory_gb": listed.resources.get("mem_mb", math.nan) / 1024,
        }
    data = pd.DataFrame(rows.values()).astype({"gpu_memory_gb": float})
    return data.assign(
        gpu_hours=data["minutes"] / 60 * data["gpus"] * data["jobs"], warning=[*map(_warning, rows.values())]
    )


def _ways(pilot: Pilot) -> pd.DataFrame:
    """A row for each way in which the pilot timed a model that it timed in several. A failed way has NaN."""
    others = pilot.experiment.other_ways
    timed: dict[str, tuple[str, str, dict[str, Any]]] = {
        model: (model, _AS_CONFIGURED, {}) for model, _, _ in others.values()
    }
    rows = []
    for name, (model, way, changes) in (timed | others).items():
        gpus, hours = math.nan, math.nan
        if model in pilot.full.models and (found := pilot.training_as_timed(name, model)):
            gpus, cost = found
            hours = (cost.startup_seconds + cost.work_seconds) / 3600
        rows.append((model, way, json.dumps(changes), gpus, hours, gpus * hours))
    ways = pd.DataFrame(rows, columns=["model", "way", "changes", "gpus", "hours", "gpu_hours"])
    return ways.sort_values("model", kind="stable")


def _advice(model: Hashable, ways: pd.DataFrame) -> str:
    """Name the way that costs the fewest GPU-hours, and the quickest if that is another."""
    timed = ways.dropna(subset="hours")
    if timed.empty:
        return f"No way to train {model} was measured."

    def described(way: pd.Series) -> str:
        changes = "" if way["way"] == _AS_CONFIGURED else f", {way['changes']}"
        return f"'{way['way']}'{changes}: {way['hours']:,.1f} hours, {way['gpu_hours']:,.1f} GPU-hours."

    cheapest, quickest = (timed.sort_values(column).iloc[0] for column in ("gpu_hours", "hours"))
    advice = f"For {model}, use {described(cheapest)}"
    if quickest["way"] != cheapest["way"]:
        advice += f" The quickest is {described(quickest)}"
    if failed := [*ways.loc[ways["hours"].isna(), "way"]]:
        advice += f" Not measured: {', '.join(failed)}."
    return advice


def _warning(row: dict[str, Any]) -> str:
    if row["basis"] == NOT_MEASURED:
        return "Not measured: in the pilot it failed, had no like, or had its corpus cut."
    said = []
    if row["minutes"] > row["limit_minutes"]:
        attempts = math.ceil(row["minutes"] / row["limit_minutes"])
        fix = f"it resumes, and needs {attempts} attempts" if row["rule"] == "train" else "raise `runtime`"
        said.append(f"{row['minutes']:,.0f} minutes against a limit of {row['limit_minutes']:,.0f}: {fix}.")
    if row["memory_gb"] > row["limit_memory_gb"]:
        said.append(
            f"{row['memory_gb']:.1f} GiB against a limit of {row['limit_memory_gb']:.1f}: raise `mem_mb`."
        )
    return " ".join(said)


def _by_rule(data: pd.DataFrame) -> pd.DataFrame:
    largest = ["minutes", "limit_minutes", "memory_gb", "limit_memory_gb", "gpu_memory_gb"]
    rules = data.groupby("rule")
    summary = rules.agg({"jobs": "sum", **dict.fromkeys(largest, "max")})
    summary["gpu_hours"] = rules["gpu_hours"].sum(min_count=1)
    summary = summary.sort_values(["gpu_hours", "minutes"], ascending=False)
    summary.loc["all"] = summary[["jobs", "gpu_hours"]].sum()
    return summary.reset_index()


def _caption(pilot: Pilot, data: pd.DataFrame) -> str:
    gpus = {name for entry in pilot.entries if entry.peak_gpu_memory_gb for name in entry.hardware["gpus"]}
    cpus = {entry.hardware["cpu"] for entry in pilot.entries}
    missing = data.loc[data["basis"] == NOT_MEASURED, "jobs"].sum()
    return (
        f"A projection of {pilot.full.name}, not a measurement of it, from a pilot on "
        f"{', '.join(sorted(cpus))} with {', '.join(sorted(gpus)) or 'no GPU'}. "
        + (f"The sums lack {missing:,} jobs that were not measured. " if missing else "")
        + "A job takes its start-up once, and the pilot's time for a step or a pair as often as it has them. "
        "Tables and figures take the time that they took in the pilot. "
        f"Memory is the peak of the job's largest process, plus {COPIES} copies of the rows that it gains. "
        "The limits are those of a job's first attempt under the SLURM profile. The CSV has each job."
    )
