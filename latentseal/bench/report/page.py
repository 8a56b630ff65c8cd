"""report.html: one file, with no script and nothing fetched."""

import base64
import io
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from markupsafe import Markup
from PIL import Image

from latentseal.bench.catalog import SCORECARD, find_section
from latentseal.bench.drawing.section import Section
from latentseal.bench.drawing.table import Sheet
from latentseal.bench.paper.items import ITEMS, MAIN_TEXT, Item
from latentseal.bench.report.console import read_sidecar
from latentseal.bench.report.findings import caveats, findings
from latentseal.bench.report.html import templates
from latentseal.bench.report.leaderboard import saved_leaderboard
from latentseal.bench.report.photos import PHOTO_FIGURES, chosen_examples, describe, pictures
from latentseal.bench.report.worst import worst_trials
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.layout import PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import UNATTACKED, Results, main_corpora
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.results.troubles import trouble_lines
from latentseal.support.files import write_text

OPEN_ROWS = 16
"""A table is shown unfolded for as long as it stays within this many rows."""

_THUMBNAIL = 400
_SHOWN_APART = ("config", "assets", "methods", "notes")


def build_report(results: Path, groups: list[str]) -> None:
    """Write report.html from the enabled `groups`, the scorecard, the examples and provenance.json."""
    opened = Results(Path(results))
    write_report(opened, opened.results, groups, trouble_lines(opened))


def write_report(results: Results, out: Path, groups: list[str], troubles: list[str]) -> None:
    """`out` holds the tables and figures."""
    run, folder = results.provenance, results.results
    entries = [find_section(name) for name in groups]
    if run.concerns_paper and has_content(out / SCORECARD.sidecar):
        entries.insert(1, SCORECARD)
    sections = [section for entry in entries if (section := _section(out, entry))["items_shown"]]
    tables = {
        item["table"]["name"] for section in sections for item in section["items_shown"] if item["table"]
    }
    examples = [_example(folder, example) for example in chosen_examples(results)]
    drawn = _drawn(sections, out)
    numbered = [_numbered(item, drawn, is_open=item in MAIN_TEXT) for item in ITEMS.values()]
    first = next(
        (
            drawn[name]
            for name in ("figures/headline", "figures/bit_accuracy", "figures/detection")
            if name in drawn
        ),
        None,
    )
    page = templates().get_template("report.html.jinja")
    html = page.render(
        run=run,
        troubles=troubles,
        what_ran=_what_ran(results),
        board=saved_leaderboard(results, out),
        first_figure=first,
        numbered=numbered,
        # A picture is embedded once. Later places link to it.
        shown_above={each["figure"]["name"]: each["item"].name for each in numbered if each["figure"]}
        | ({first["name"]: "summary"} if first else {}),
        # The finding on cosines sets them against the paper's.
        findings=findings(out, tables if run.concerns_paper else tables - {"cosine"}),
        caveats=list(caveats(run)),
        methods={name: card for name, card in run.methods.items() if any(card.values())},
        sections=sections,
        worst=worst_trials(results),
        examples=examples,
        closeups=_closeups(folder, {label: results.selection.name_of(label) for label in run.methods}),
        facts=list(_flatten({key: value for key, value in run.items() if key not in _SHOWN_APART})),
        assets=list(_flatten(run.assets)),
        config=json.dumps(run.get("config"), indent=2, ensure_ascii=False).splitlines(),
    )
    write_text(out / "report.html", html)


def _what_ran(results: Results) -> str:
    run = results.provenance
    file = SAMPLES if results.has(SAMPLES) else PAYLOAD_TRIALS
    if not results.has(file):
        return ""
    rows = results.rows(file, columns := ["corpus", "cover", "attack", "suite"], coded=columns)
    attacks = rows["attack"][(rows["suite"] != CONTROLS) & (rows["attack"] != UNATTACKED)].nunique()
    texts = f"text from {', '.join(main_corpora(rows))}" if file == SAMPLES else "random payloads"
    counts = {"method": len(run.methods), "photo": rows["cover"].nunique(), "attack": attacks}
    methods, photos, attacked = (
        f"{count:,} {word}{'' if count == 1 else 's'}" for word, count in counts.items()
    )
    return f"{methods} on {photos}, with {texts}, under {attacked}."


def _drawn(sections: list[dict[str, Any]], out: Path) -> dict[str, dict[str, Any]]:
    """Every table and figure that has something to show, by its target."""
    items = [item for section in sections for item in section["items_shown"]]
    drawn = {
        f"{kind}s/{item[kind]['name']}": item[kind]
        for item in items
        for kind in ("table", "figure")
        if item[kind]
    }
    for name, caption in PHOTO_FIGURES.items():
        if has_content(out / "figures" / f"{name}.png"):
            drawn[f"figures/{name}"] = {
                "name": name,
                "title": name,
                "caption": caption,
                "source": _figure_url(out, name),
            }
    return drawn


def _numbered(item: Item, drawn: Mapping[str, dict[str, Any]], is_open: bool) -> dict[str, Any]:
    """One of the paper's items: its figure, or its table in the paper's shape, if the run has made it."""
    found, sheet = drawn.get(item.file), None
    if found and "sheets" in found:
        sheet = Sheet.from_json(found["summary"]) if found.get("summary") else found["sheets"][0][0]
        sheet = sheet._replace(caption=sheet.caption or found["caption"])
    return {"item": item, "sheet": sheet, "figure": None if sheet else found, "is_open": is_open}


def _section(results: Path, group: Section) -> dict[str, Any]:
    """The group's tables that have rows, each after the figure of its name, and then its other figures."""
    sidecar = read_sidecar(results, group)
    figures = [
        figure | {"source": _figure_url(results, figure["name"])}
        for figure in sidecar["figures"]
        if figure["drawn"]
    ]
    by_name = {figure["name"]: figure for figure in figures}
    items = [
        {"table": _folded(table), "figure": by_name.pop(table["name"], None)}
        for table in sidecar["tables"]
        if table["sheets"]
    ]
    items += [{"table": None, "figure": figure} for figure in by_name.values()]
    return {"name": group.name, "title": group.title or group.name, "items_shown": items}


def _folded(table: dict[str, Any]) -> dict[str, Any]:
    """With each sheet, whether it is shown unfolded."""
    sheets, rows = [], 0
    for index, sheet in enumerate(map(Sheet.from_json, table["sheets"])):
        rows += len(sheet.rows)
        is_summary = index == 0 and table["name"] in ("headline", "scorecard", "fidelity")
        sheets.append((sheet, rows <= OPEN_ROWS or is_summary))
    return table | {"sheets": sheets}


def _example(results: Path, example: dict[str, Any]) -> dict[str, Any]:
    images = [(title, _jpeg_url(image)) for title, image in pictures(results, example, _THUMBNAIL)]
    return example | {"images": images, "outcome": describe(example)}


def _closeups(results: Path, methods: Mapping[str, str]) -> dict[str, list[dict[str, Any]]]:
    """By cover: the cover itself, then each method's mark. Lossless, since JPEG would hide a mark."""
    shown: dict[str, list[dict[str, Any]]] = {}
    for method, name in methods.items():
        folder = results / "examples" / name
        for each in read_json(path) if (path := folder / "closeups.json").is_file() else ():
            if not all(has_content(folder / file) for key, file in each.items() if key.endswith("_file")):
                continue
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


def _figure_url(results: Path, name: str) -> Markup:
    return _data_url((results / "figures" / f"{name}.png").read_bytes(), "png")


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
