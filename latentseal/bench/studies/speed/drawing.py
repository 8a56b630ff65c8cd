"""Decoding speed, and the time to draw a rotation."""

from collections.abc import Iterator

import pandas as pd

from latentseal.bench.drawing import style
from latentseal.bench.drawing.style import Plot
from latentseal.bench.drawing.table import (
    Cell,
    Column,
    Row,
    Table,
    bare,
    count,
    list_sheets,
    number,
    pivot_sheet,
    summarise,
)
from latentseal.bench.paper.published import published
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.studies.rows import headed, study_rows

RANGE = "Medians over the repeats; brackets and lines run from the least to the most."
_STAGES = {"codec": "", "decoder": ", decoder alone", "torch": ", in torch", "generate": ", generate alone"}
_LINES = {"codec": "-", "decoder": "--", "torch": ":", "generate": "-."}
_GENERATE = "'generate alone' is transformers' greedy loop on the same weights, which decodes no message. "
_WIDEST_SPREAD, _MOST_LOAD = 2, 0.2
_UNRELIABLE = "unreliable timing"


def medians(rows: pd.DataFrame, by: list[str], value: str, name: str) -> pd.DataFrame:
    summary = {name: "median", f"{name}_low": "min", f"{name}_high": "max"}
    groups = rows.groupby(by, observed=True, sort=False)
    data = groups[value].agg(**summary).assign(load=groups["load"].max()).reset_index()
    is_wide = data[f"{name}_high"] > _WIDEST_SPREAD * data[f"{name}_low"]
    return data.assign(unreliable=is_wide | (data["load"] > _MOST_LOAD))


def marked(column: str, spec: str) -> Column:
    """A number, with a dagger if it is unreliable."""

    def cell(row: Row) -> Cell:
        shown = number(column, spec)(row)
        return shown._replace(text=f"{shown.text}†") if row["unreliable"] else shown

    return cell


def reliability(data: pd.DataFrame, mark: str = "†") -> str:
    load = (
        f" Other work took up to {data['load'].max():.0%} of the cores." if data["load"].notna().any() else ""
    )
    if not data["unreliable"].any():
        return load
    return (
        f"{load} {mark} marks an unreliable timing: its repeats differ more than {_WIDEST_SPREAD}-fold, "
        f"or other work took over {_MOST_LOAD:.0%} of the cores."
    )


def _with_hardware(rows: pd.DataFrame) -> pd.DataFrame:
    """Older rows name only their device."""
    return rows.assign(hardware=rows["hardware"].astype(object).fillna(rows["device"]))


def devices(rows: pd.DataFrame) -> str:
    return f"Measured on: {'; '.join(rows['hardware'].unique()) or 'nothing'}."


def _speedups(speeds: pd.DataFrame) -> pd.DataFrame:
    """Each autoencoder's decoder alone, against each other codec's fastest engine on the same device."""
    ours = speeds[speeds["stage"] == "decoder"]
    rivals = speeds[~speeds["method"].isin(ours["method"]) & (speeds["stage"] != "generate")]
    rivals = rivals.rename(columns={"method": "rival"})
    both = ours.merge(rivals, on="batch", suffixes=("", "_rival"))
    keys = ["method", "rival", "batch"]
    both["apart"] = both["device"].ne(both["device_rival"]) | both["hardware"].ne(both["hardware_rival"])
    both = (
        both.sort_values(["apart", "speed_rival"], ascending=[True, False]).drop_duplicates(keys).sort_index()
    )
    unreliable = both["unreliable"] | both["unreliable_rival"]
    return both[keys].assign(
        speedup=(both["speed"] / both["speed_rival"]).mask(unreliable),
        speedup_low=(both["speed_low"] / both["speed_high_rival"]).mask(unreliable),
        speedup_high=(both["speed_high"] / both["speed_low_rival"]).mask(unreliable),
        caveat=both["apart"]
        .map({True: "timed on different devices"})
        .astype(object)
        .mask(unreliable, _UNRELIABLE),
        **{column: both[column] for column in ("stage_rival", "device", "device_rival", "hardware")},
    )


def _gpu_memory(rows: pd.DataFrame) -> Table:
    data = rows.drop_duplicates("method")[["method", "peak_gpu_gb", "hardware"]]
    data = data.assign(caveat=data["peak_gpu_gb"].isna().map({True: "not measured on a GPU"}))
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Peak GPU memory (GB)": number("peak_gpu_gb", ".2f"),
        "Hardware": "hardware",
        "Note": "caveat",
    }
    _, most = published("gpu_memory").records()[0]["peak_gpu_gb"]
    caption = (
        "The most that torch reserved to load the whole method, and to seal and read photos one at a time. "
        f"CUDA's own context is not counted. The paper gives less than {most} GB for its own system."
    )
    return Table("gpu_memory", "Peak GPU memory", caption, data, list_sheets(data, columns))


def decoding(results: Results) -> Iterator[Table | Plot]:
    keys = ["method", "stage", "device", "hardware", "batch"]
    rows = _with_hardware(study_rows(results, *keys, "tokens_per_second", "peak_gpu_gb", "load"))
    data = medians(rows, keys, "tokens_per_second", "speed")
    names = [f"{method}{_STAGES[stage]}" for method, stage in zip(data["method"], data["stage"], strict=True)]
    shown = headed(data, "batch", "Batch {}").assign(series=in_order(pd.Series(names, dtype=object)))
    title = "Decoding speed"
    caption = (
        "Tokens per second from clean payloads, counted by the protocol's tokenizer. A method's own line "
        "includes its trust checks; the paper times its decoder alone. LLMZip's own line is the engine that "
        "reads its marks, and 'in torch' is the same model in float32, with a key-value cache. "
        f"{_GENERATE if (data['stage'] == 'generate').any() else ''}{RANGE} {devices(rows)}"
    )
    sheets = [
        pivot_sheet("", shown, {"Decoder": "series", "On": "device"}, "heading", marked("speed", ",.0f"))
    ]
    yield Table("throughput", title, caption + reliability(data), data, sheets)

    figure = None
    if len(data):
        figure, (axes,) = style.panels([""], height=2.6)
        for stage, part in shown.groupby("stage", sort=False):
            first = len(axes.lines)
            style.curves(axes, part, "batch", "speed", results.entrants)
            for line in axes.lines[first:]:
                line.set(label=line.get_label() + _STAGES[str(stage)], linestyle=_LINES[str(stage)])
        if len(doubtful := data[data["unreliable"]]):
            axes.plot(
                doubtful["batch"], doubtful["speed"], "o", markersize=9, fillstyle="none", color="black"
            )
        style.log_axis(axes, "x")
        style.log_axis(axes, "y")
        axes.set_xticks(data["batch"].unique())
        style.finish(figure, x="Batch size", y="Tokens per second")
    yield Plot("speed", title, caption + reliability(data, "A ring"), figure)

    ratios = _speedups(data)
    ratios["paper"] = ratios["batch"].map(published("speed").lookup("batch", "speedup"))
    columns: dict[str, str | Column] = {
        "Decoder": "method",
        "Against": "against",
        "Batch": count("batch"),
        "Times faster": number("speedup"),
        "Paper, for its systems": number("paper", "g"),
        "On": "device",
        "Caveat": "caveat",
    }
    caption = (
        "The autoencoder's decoder alone, against the rival's fastest cached and batched decoding on the "
        f"same device. {RANGE} An unreliable timing gives no ratio. {devices(rows)} The paper does not "
        "name the hardware behind its ratio."
    )
    against = [f"{row['rival']}{_STAGES[row['stage_rival']]}" for row in ratios.to_dict("records")]
    sheets = list_sheets(ratios.assign(against=against), columns)
    yield Table("speed", "How much faster the decoder is", caption, ratios, sheets)
    yield _gpu_memory(rows)


def rotation(results: Results) -> Iterator[Table]:
    keys = ["generator", "dimension", "batch"]
    timings = _with_hardware(study_rows(results, *keys, "milliseconds", "device", "hardware", "load"))
    data = medians(timings, [*keys, "hardware"], "milliseconds", "ms")
    data = data.merge(
        pd.DataFrame(published("rotation").records()).rename(columns={"ms": "paper"}), how="left", on=keys
    )
    rows = {"Dimension": "dimension", "Batch": "batch"}
    data["generator"] = in_order(data["generator"])
    sheets = [
        pivot_sheet("Ours", data, rows, "generator", marked("ms", ".3f")),
        pivot_sheet("The paper's, with torch on a T4", data, rows, "generator", number("paper", ".3f")),
    ]
    data["caveat"] = data["unreliable"].map({True: _UNRELIABLE})
    where = devices(timings) + reliability(data)
    caption = f"Milliseconds per matrix. NumPy always runs on the CPU. {RANGE} {where}"
    summary = summarise(
        f"Median milliseconds per matrix. NumPy always runs on the CPU. {where}",
        data,
        rows,
        {"": bare(marked("ms", ".3f"))},
        ["generator"],
    )
    yield Table("rotation", "Time to draw a rotation", caption, data, sheets, summary)
