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
from latentseal.bench.report.findings import caveats, findings, key_findings
from latentseal.bench.report.html import templates
from latentseal.bench.report.leaderboard import saved_leaderboard
from latentseal.bench.report.photos import PHOTO_FIGURES, chosen_examples, describe, pictures
from latentseal.bench.report.worst import worst_trials
from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.layout import PAYLOAD_TRIALS, REPORT, SAMPLES
from latentseal.bench.results.reader import UNATTACKED, Results, main_corpora
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.results.troubles import trouble_lines
from latentseal.support.files import write_text

OPEN_ROWS = 16
"""A table is shown unfolded for as long as it stays within this many rows."""

_MOST_CELLS = 5000
"""Of one table. The paired tests grow with the square of the number of methods."""

_THUMBNAIL = 260
_CLOSEUP = (256, 160)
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
    drawn = _drawn(entries, out)
    sections = [section for entry in entries if (section := _section(entry, drawn))["items_shown"]]
    tables = {each["name"] for each in drawn.values() if "sheets" in each}
    examples = [_example(folder, example) for example in chosen_examples(results)]
    numbered = [_numbered(item, drawn, is_open=item in MAIN_TEXT) for item in ITEMS.values()]
    first = next(
        (
            drawn[name]
            for name in ("figures/headline", "figures/bit_accuracy", "figures/detection")
            if name in drawn
        ),
        None,
    )
    board = saved_leaderboard(results, out, with_quality=True)
    leader = next((row[0].text for sheet in board.sheets for row in sheet.rows), "")
    # The finding on cosines sets them against the paper's.
    found = findings(out, tables if run.concerns_paper else tables - {"cosine"})
    marks = [mark for label in run.methods for mark in _marks(results, label)]
    page = templates().get_template("report.html.jinja")
    html = page.render(
        run=run,
        troubles=troubles,
        what_ran=_what_ran(results),
        board=board,
        key_findings=key_findings(found, leader),
        first_photo=_first_photo(marks, leader),
        first_figure=first,
        numbered=numbered,
        # A picture is embedded once. Later places link to it.
        shown_above={each["figure"]["name"]: each["item"].name for each in numbered if each["figure"]}
        | ({first["name"]: "summary"} if first else {}),
        findings=found,
        caveats=list(caveats(run)),
        methods={name: card for name, card in run.methods.items() if any(card.values())},
        sections=sections,
        worst=worst_trials(results),
        examples=examples,
        closeups=_closeups(marks),
        facts=list(_flatten({key: value for key, value in run.items() if key not in _SHOWN_APART})),
        assets=list(_flatten(run.assets)),
        config=json.dumps(run.get("config"), indent=2, ensure_ascii=False).splitlines(),
    )
    write_text(out / REPORT, html)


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


def _drawn(sections: list[Section], out: Path) -> dict[str, dict[str, Any]]:
    """Every table and figure that has something to show, by its target."""
    sidecars = [read_json(out / section.sidecar) for section in sections]
    tables = [table for each in sidecars for table in each["tables"] if table["sheets"]]
    figures = [figure for each in sidecars for figure in each["figures"] if figure["drawn"]]
    for name, caption in PHOTO_FIGURES.items():
        if has_content(out / "figures" / f"{name}.png"):
            figures.append({"name": name, "title": name, "caption": caption})
    drawn = {f"tables/{table['name']}": _folded(table) for table in tables}
    for figure in figures:
        drawn[f"figures/{figure['name']}"] = figure | {"source": _figure_url(out, figure["name"])}
    return drawn


def _numbered(item: Item, drawn: Mapping[str, dict[str, Any]], is_open: bool) -> dict[str, Any]:
    """One of the paper's items: its figure, or its table in the paper's shape, if the run has made it."""
    found, sheet = drawn.get(item.file), None
    if found and "sheets" in found:
        sheet = Sheet.from_json(found["summary"]) if found.get("summary") else found["sheets"][0][0]
        sheet = sheet._replace(caption=sheet.caption or found["caption"])
    return {"item": item, "sheet": sheet, "figure": None if sheet else found, "is_open": is_open}


def _section(group: Section, drawn: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """The group's tables that have rows, each after the figure of its name, and then its other figures."""
    names = dict.fromkeys(drawn[target]["name"] for target in group.items if target in drawn)
    items = [{"table": drawn.get(f"tables/{name}"), "figure": drawn.get(f"figures/{name}")} for name in names]
    return {"name": group.name, "title": group.title or group.name, "items_shown": items}


def _folded(table: dict[str, Any]) -> dict[str, Any]:
    """Keep the sheets that fit, each with whether it is shown unfolded. The first is always kept."""
    sheets: list[tuple[Sheet, bool]] = []
    rows = cells = 0
    for index, sheet in enumerate(map(Sheet.from_json, table["sheets"])):
        rows += len(sheet.rows)
        cells += len(sheet.rows) * len(sheet.header)
        if sheets and cells > _MOST_CELLS:
            break
        is_summary = index == 0 and table["name"] in ("headline", "scorecard", "fidelity")
        sheets.append((sheet, rows <= OPEN_ROWS or is_summary))
    return table | {"sheets": sheets, "left_out": len(table["sheets"]) - len(sheets)}


def _example(results: Path, example: dict[str, Any]) -> dict[str, Any]:
    images = [
        (title, _webp_url(image, quality=70)) for title, image in pictures(results, example, _THUMBNAIL)
    ]
    return example | {"images": images, "outcome": describe(example)}


def _marks(results: Results, method: str) -> Iterator[dict[str, Any]]:
    """Yield the entries of the method's closeups.json whose photos are still there."""
    folder = results.results / "examples" / results.selection.name_of(method)
    for mark in read_json(path) if (path := folder / "closeups.json").is_file() else ():
        files = {key: folder / file for key, file in mark.items() if key.endswith("_file")}
        if all(map(has_content, files.values())):
            yield mark | files | {"method": method}


def _cover_and_mark(mark: dict[str, Any], size: tuple[int, int] | None = None) -> list[dict[str, Any]]:
    cover = {"words": f"No mark ({mark['credit']})", "source": _lossless_url(mark["cover_file"], size)}
    if "refusal" in mark:
        return [cover, {"words": f"{mark['method']} could not mark it. {mark['refusal']}", "source": None}]
    words = f"{mark['method']}, {mark['psnr']:.1f} dB"
    return [cover, {"words": words, "source": _lossless_url(mark["marked_file"], size)}]


def _first_photo(marks: list[dict[str, Any]], leader: str) -> list[dict[str, Any]]:
    """Return a cover and its marked copy: the leader's, if it has one."""
    made = [mark for mark in marks if "refusal" not in mark]
    return _cover_and_mark(min(made, key=lambda mark: mark["method"] != leader)) if made else []


def _closeups(marks: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """By cover: a piece of the cover itself, then the same piece with each method's mark."""
    shown: dict[str, list[dict[str, Any]]] = {}
    for mark in marks:
        cover, marked = _cover_and_mark(mark, _CLOSEUP)
        shown.setdefault(mark["title"], [cover]).append(marked)
    return shown


def _figure_url(results: Path, name: str) -> Markup:
    return _data_url((results / "figures" / f"{name}.png").read_bytes(), "png")


def _lossless_url(path: Path, size: tuple[int, int] | None) -> Markup:
    """Compression would hide a mark. With a `size`, it is a piece from the middle of the upper half."""
    with Image.open(path) as image:
        width, height = size or image.size
        left, top = (image.width - width) // 2, (image.height - height) // 4
        return _webp_url(
            image.crop((left, top, left + width, top + height)), lossless=True, quality=10, method=1
        )


def _webp_url(image: Image.Image, **options: Any) -> Markup:
    buffer = io.BytesIO()
    image.save(buffer, "WEBP", **options)
    return _data_url(buffer.getvalue(), "webp")


def _data_url(content: bytes, kind: str) -> Markup:
    return Markup(f"data:image/{kind};base64,{base64.b64encode(content).decode()}")


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Nested mappings as (dotted name, value) pairs."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(item, f"{name}.{key}" if name else str(key))
    else:
        yield name, ", ".join(map(str, value)) if isinstance(value, list) else value
