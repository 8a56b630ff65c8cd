"""Each rule's rate of false alarms, beside the rate that it claims."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.drawing.table import Column, Table, count, list_sheets, number, pivot_sheet, split
from latentseal.bench.drawing.trials import EVERY_ATTACK, failed, failure_note
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.detection import negatives_needed
from latentseal.bench.stats.intervals import PERCENT, estimate, pooled_rate
from latentseal.bench.studies.rows import study_rows

_KEYS = ["rule", "method", "attack"]
_ALPHA = 0.001
"""A run makes hundreds of checks, so at 5% some sound rule would always fail one."""


def draw(results: Results) -> Iterator[Table]:
    tried = study_rows(results, "method", "attack", "cover", "variant", "level", "alarm")
    rows = tried[~failed(tried)]
    rows = pd.concat([rows.assign(attack=EVERY_ATTACK), rows], ignore_index=True)
    rows = rows.assign(
        rule=in_order(rows["variant"]),
        attack=in_order(rows["attack"]),
        rate=100 * rows["alarm"].astype(float),
    )
    data = estimate(rows, _KEYS, {"rate": PERCENT}).rename(columns={"n": "negatives"})
    groups = [part for _, part in rows.groupby(_KEYS, observed=True)]
    data = data.assign(
        alarms=[part["alarm"].sum() for part in groups],
        claimed=[100 * part["level"].iloc[0] for part in groups],
        check=[_check(part) for part in groups],
    )
    columns: dict[str, str | Column] = {
        "Method": "method",
        "False alarms (%)": number("rate"),
        "Claimed (%)": number("claimed", ".2g"),
        "Alarms": count("alarms"),
        "Negatives": count("negatives"),
        "Covers": count("covers"),
        "Check": "check",
    }
    is_total = data["attack"] == EVERY_ATTACK
    sheets = list_sheets(data[is_total], columns, ["rule"])
    sheets += [
        pivot_sheet(
            f"{rule} (%), by attack",
            part,
            {"Attack": "attack"},
            "method",
            number("rate"),
            {"Negatives": count("negatives")},
        )
        for (rule,), part in split(data[~is_total], ["rule"])
    ]
    failures = len(tried[failed(tried)].drop_duplicates(["method", "attack", "cover"]))
    caption = (
        "Unmarked photos under the run's attacks. A payload is detected at the threshold that a random "
        "payload reaches at the claimed rate. The worst payload is chosen for each attack on the calibration "
        "covers, and measured on the others. A claim is exceeded if the 99.9% interval lies above it. "
        f"Brackets are 95% intervals by cover.{failure_note(failures, 'are left out')}"
    )
    yield Table("false_alarms", "False alarms on unmarked photos", caption, data, sheets)


def _check(rows: pd.DataFrame) -> str:
    if pd.isna(level := rows["level"].iloc[0]):
        return "no claim"
    by_cover = rows.groupby("cover")["alarm"].agg(["sum", "size"]).astype(float)
    _, low, _ = pooled_rate(by_cover["sum"].to_numpy(), by_cover["size"].to_numpy(), _ALPHA)
    if low > level:
        return "exceeded"
    return "not exceeded" if len(by_cover) >= negatives_needed(level) else "too few covers"
