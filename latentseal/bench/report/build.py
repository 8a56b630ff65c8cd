"""report.html: one file, with no script and nothing fetched."""

import base64
import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image

from latentseal.bench.catalog import SCORECARD, find_group
from latentseal.bench.exhibits.escape import printable
from latentseal.bench.exhibits.group import Exhibits
from latentseal.bench.exhibits.table import EMPTY, MISSING
from latentseal.bench.report.findings import findings
from latentseal.bench.report.gallery import describe, pictures, read_examples
from latentseal.bench.report.sidecar import read_sidecar
from latentseal.bench.storage.records import read_json
from latentseal.support.files import write_text

OPEN_ROWS = 16
"""A table is shown unfolded for as long as it stays within this many rows."""

_THUMBNAIL = 400


def build_report(results: Path, groups: list[str]) -> None:
    """Write report.html from the enabled `groups`, the scorecard, the examples and provenance.json."""
    results = Path(results)
    run = read_json(results / "provenance.json")
    entries = [find_group(name) for name in groups]
    if (results / SCORECARD.sidecar).exists():
        entries.insert(1, SCORECARD)
    page = _environment().get_template("report.html.jinja")
    html = page.render(
        run=run,
        findings=findings(results, {table for entry in entries for table in entry.tables}),
        sections=[_section(results, entry) for entry in entries],
        examples=[_example(results, example) for example in read_examples(results)],
        closeups=_closeups(results, run.get("methods") or {}),
        facts=list(
            _flatten({key: value for key, value in run.items() if key not in ("config", "assets", "methods")})
        ),
        assets=list(_flatten(run.get("assets") or {})),
        config=json.dumps(run.get("config"), indent=2, ensure_ascii=False).splitlines(),
        empty=EMPTY,
    )
    write_text(results / "report.html", html)


def _environment() -> Environment:
    return Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: (
            value if isinstance(value, Markup) else printable(MISSING if value is None else value)
        ),
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _section(results: Path, group: Exhibits) -> dict[str, Any]:
    """The group's tables, each after the figures that bear its name, and then its other figures."""
    sidecar = read_sidecar(results, group)
    figures = [
        figure | {"source": _data_url((results / "figures" / f"{figure['name']}.png").read_bytes(), "png")}
        for figure in sidecar["figures"]
        if figure["drawn"]
    ]
    by_name = {figure["name"]: figure for figure in figures}
    items = [
        {"table": _folded(table), "figure": by_name.pop(table["name"], None)} for table in sidecar["tables"]
    ]
    items += [{"table": None, "figure": figure} for figure in by_name.values()]
    return {"name": group.name, "title": group.title or group.name, "exhibits": items}


def _folded(table: dict[str, Any]) -> dict[str, Any]:
    sheets, rows = [], 0
    for index, (title, header, body, labels) in enumerate(table["sheets"]):
        rows += len(body)
        summary = index == 0 and table["name"] in ("headline", "scorecard", "fidelity")
        shown = rows <= OPEN_ROWS or summary
        sheets.append({"title": title, "header": header, "rows": body, "labels": labels, "open": shown})
    return table | {"sheets": sheets}


def _example(results: Path, example: dict[str, Any]) -> dict[str, Any]:
    images = [(title, _jpeg_url(image)) for title, image in pictures(results, example, _THUMBNAIL)]
    return example | {"images": images, "outcome": describe(example)}


def _closeups(results: Path, methods: Iterable[str]) -> dict[str, list[dict[str, Any]]]:
    """By cover: the cover itself, then each method's mark. Lossless, since JPEG would hide a mark."""
    shown: dict[str, list[dict[str, Any]]] = {}
    for method in methods:
        folder = results / "examples" / method
        for each in read_json(path) if (path := folder / "closeups.json").is_file() else ():
            if each["title"] not in shown:
                shown[each["title"]] = [
                    {
                        "words": f"No mark ({each['credit']})",
                        "source": _lossless_url(folder / each["cover_file"]),
                    }
                ]
            if "refusal" in each:
                mark = {"words": f"{method} could not mark it. {each['refusal']}", "source": None}
            else:
                mark = {
                    "words": f"{method}, {each['psnr']:.1f} dB",
                    "source": _lossless_url(folder / each["marked_file"]),
                }
            shown[each["title"]].append(mark)
    return shown


def _lossless_url(path: Path) -> Markup:
    buffer = io.BytesIO()
    with Image.open(path) as image:
        image.save(buffer, "WEBP", lossless=True, quality=10, method=1)
    return _data_url(buffer.getvalue(), "webp")


def _jpeg_url(image: Image.Image) -> Markup:
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=85)
    return _data_url(buffer.getvalue(), "jpeg")


def _data_url(content: bytes, kind: str) -> Markup:
    return Markup(f"data:image/{kind};base64,{base64.b64encode(content).decode()}")


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Nested mappings as (dotted name, value) pairs."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(item, f"{name}.{key}" if name else str(key))
    else:
        yield name, ", ".join(map(str, value)) if isinstance(value, list) else value
