"""Milliseconds a photo, parameters and peak memory."""

from collections.abc import Iterator

from latentseal.bench.drawing.table import Cell, Column, Row, Table, count, list_sheets, number
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.rows import study_rows
from latentseal.bench.studies.speed.drawing import RANGE, devices, marked, medians, reliability

_PART = ["method", "part", "device", "hardware"]
_SIZES = ["side", "parameters", "peak_gb", "peak_gpu_gb"]


def draw(results: Results) -> Iterator[Table]:
    rows = study_rows(
        results, "method", "kind", "device", "hardware", "stage", "milliseconds", "load", *_SIZES
    )
    rows = rows.rename(columns={"kind": "part"})
    sizes = rows.groupby(_PART, observed=True)[_SIZES].max().astype(float)
    data = medians(rows, [*_PART, "stage"], "milliseconds", "ms").join(sizes, on=_PART)
    embedding, extracting = (data[data["stage"] == stage] for stage in ("embed", "extract"))
    shown = embedding.assign(extraction=extracting.to_dict("records"))
    milliseconds = marked("ms", ",.1f")

    def to_extract(row: Row) -> Cell:
        return milliseconds(row["extraction"])

    columns: dict[str, str | Column] = {
        "Method": "method",
        "Part": "part",
        "Embed (ms)": milliseconds,
        "Extract (ms)": to_extract,
        "Parameters": count("parameters"),
        "Peak memory (GB)": number("peak_gb", ".2f"),
    }
    if data["peak_gpu_gb"].notna().any():
        columns["On the GPU (GB)"] = number("peak_gpu_gb", ".2f")
    side = f" of {data['side'].max():.0f} pixels a side" if len(data) else ""
    caption = (
        f"Milliseconds for one photo{side}, at a batch of one, without the search that holds a mark to its "
        "budget. A codec embeds by encoding the text, and extracts by decoding a clean payload. Parameters "
        "are those of a part's torch modules, unless it counts its own. Memory is the peak of the whole "
        "method's process, with Python and its libraries. It is empty for a run from Python, which shares "
        f"its process, and for a method with a part in another. {RANGE} {devices(rows)}{reliability(data)}"
    )
    yield Table("runtime", "Time, parameters and memory", caption, data, list_sheets(shown, columns))
