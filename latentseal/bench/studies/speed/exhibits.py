"""Decoding speed, and the time to draw a rotation."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.exhibits import style
from latentseal.bench.exhibits.inputs import Inputs, in_order
from latentseal.bench.exhibits.style import Plot
from latentseal.bench.exhibits.table import Column, Table, count, list_sheets, number, pivot_sheet
from latentseal.bench.paper.published import published
from latentseal.bench.studies.rows import headed, study_rows

_RANGE = "Medians over the repeats; brackets and lines run from the least to the most."


def _medians(rows: pd.DataFrame, by: list[str], value: str, name: str) -> pd.DataFrame:
    summary = {name: "median", f"{name}_low": "min", f"{name}_high": "max"}
    return rows.groupby(by, observed=True, sort=False)[value].agg(**summary).reset_index()


def _devices(rows: pd.DataFrame) -> str:
    return f"Measured on: {'; '.join(rows['device'].unique()) or 'nothing'}."


def _speedups(speeds: pd.DataFrame) -> pd.DataFrame:
    """Each autoencoder's decoder alone, against each codec that has no autoencoder."""
    ours = speeds[speeds["stage"] == "decoder"]
    rivals = speeds[~speeds["method"].isin(ours["method"])].rename(columns={"method": "rival"})
    both = ours.merge(rivals, on="batch", suffixes=("", "_rival"))
    return both[["method", "rival", "batch"]].assign(
        speedup=both["speed"] / both["speed_rival"],
        speedup_low=both["speed_low"] / both["speed_high_rival"],
        speedup_high=both["speed_high"] / both["speed_low_rival"],
        caveat=both["device"].ne(both["device_rival"]).map({True: "timed on different devices"}),
    )


def decoding(inputs: Inputs) -> Iterator[Table | Plot]:
    rows = study_rows(inputs, "method", "stage", "batch", "tokens_per_second", "device")
    data = _medians(rows, ["method", "stage", "device", "batch"], "tokens_per_second", "speed")
    names = [
        f"{method}, decoder alone" if stage == "decoder" else method
        for method, stage in zip(data["method"], data["stage"], strict=True)
    ]
    shown = headed(data, "batch", "Batch {}").assign(series=in_order(pd.Series(names, dtype=object)))
    title = "Decoding speed"
    caption = (
        "Tokens per second from clean payloads, counted by the protocol's tokenizer. A method's own line "
        f"includes its trust checks; the paper times its decoder alone. {_RANGE} {_devices(rows)}"
    )
    sheets = (
        [pivot_sheet("", shown, {"Decoder": "series"}, "heading", number("speed", ",.0f"))]
        if len(data)
        else []
    )
    yield Table("throughput", title, caption, data, sheets)

    figure = None
    if len(data):
        figure, (axes,) = style.panels([""], height=2.6)
        order = [*inputs.methods, *(name for name in dict.fromkeys(names) if name not in inputs.methods)]
        style.curves(axes, shown, "batch", "speed", order, series="series")
        style.log_axis(axes, "x")
        style.log_axis(axes, "y")
        axes.set_xticks(data["batch"].unique())
        style.finish(figure, x="Batch size", y="Tokens per second")
    yield Plot("speed", title, caption, figure)

    ratios = _speedups(data)
    ratios["paper"] = ratios["batch"].map(published("speed").lookup("batch", "speedup"))
    columns: dict[str, str | Column] = {
        "Decoder": "method",
        "Against": "rival",
        "Batch": count("batch"),
        "Times faster": number("speedup"),
        "Paper, for its systems": number("paper", "g"),
        "Caveat": "caveat",
    }
    caption = (
        f"The autoencoder's decoder alone, against cached and batched decoding. {_RANGE} {_devices(rows)}"
    )
    yield Table("speed", "How much faster the decoder is", caption, ratios, list_sheets(ratios, columns))


def rotation(inputs: Inputs) -> Iterator[Table]:
    keys = ["generator", "dimension", "batch"]
    data = _medians(inputs.study, keys, "milliseconds", "ms")
    data = data.merge(
        pd.DataFrame(published("rotation").records()).rename(columns={"ms": "paper"}), how="left", on=keys
    )
    rows = {"Dimension": "dimension", "Batch": "batch"}
    sheets = [
        pivot_sheet(
            title,
            data.assign(generator=in_order(data["generator"])),
            rows,
            "generator",
            number(column, ".3f"),
        )
        for column, title in {"ms": "Ours", "paper": "The paper's, with torch on a T4"}.items()
    ]
    caption = f"Milliseconds per matrix. NumPy always runs on the CPU. {_RANGE} {_devices(inputs.study)}"
    yield Table("rotation", "Time to draw a rotation", caption, data, sheets)
