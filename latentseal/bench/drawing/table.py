"""A table: tidy numbers for programs, and sheets of formatted cells for people."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise, product, takewhile
from typing import Any, NamedTuple

import pandas as pd

from latentseal.bench.stats.intervals import ALPHA
from latentseal.bench.stats.paired import both_ways

MISSING = "–"
_CONFIDENCE = "95% intervals by cover and by message."
INTERVALS = f"Brackets are {_CONFIDENCE}"
LINES = f"Lines are {_CONFIDENCE}"
SCORES = "A continuous score's interval follows the spread seen, so it omits any failure that no trial met."
EMPTY = "This run has no trials of this kind."
NAME_COLUMNS: tuple[str, ...] = ("method", "method_a", "method_b", "rival", "corpus", "attack")
NAME_COLUMNS += ("channel", "channel_a", "channel_b")


class Cell(NamedTuple):
    text: str
    interval: str = ""
    bold: bool = False


def heading_rows(headings: Sequence[tuple[str, ...]]) -> list[list[tuple[str, range]]]:
    """From the top level to the columns' own: each heading, and the columns that it spans."""
    depth = max(map(len, headings))
    paths = [("",) * (depth - len(path)) + path for path in headings]
    levels = []
    for level in range(1, depth):
        runs = [(path[-1], len(list(run))) for path, run in groupby(path[:level] for path in paths)]
        ends = pairwise(accumulate((size for _, size in runs), initial=0))
        levels.append([(text, range(*each)) for (text, _), each in zip(runs, ends, strict=True)])
    return [*levels, [(path[-1], range(index, index + 1)) for index, path in enumerate(paths)]]


class Line(NamedTuple):
    section: str
    cells: list[Cell]


class Sheet(NamedTuple):
    """One grid of cells, which every format can show: Markdown, LaTeX, HTML and the terminal."""

    title: str
    header: Sequence[str | tuple[str, ...]]
    """Each column's heading, or its headings from the topmost down."""
    rows: list[list[Cell]]
    labels: list[int]
    """The columns that hold words. The rest hold numbers."""
    sections: Sequence[str] = ()
    """For each row, the heading that it stands under."""
    caption: str = ""
    """In place of the table's, where the sheet stands alone."""
    halves: bool = False
    """Whether it looks best on a page in two halves side by side."""

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> "Sheet":
        title, header, rows, *rest = fields
        header = [name if isinstance(name, str) else tuple(name) for name in header]
        return cls(title, header, [[Cell(*cell) for cell in row] for row in rows], *rest)

    @property
    def headings(self) -> list[tuple[str, ...]]:
        return [(name,) if isinstance(name, str) else name for name in self.header]

    @property
    def lines(self) -> list[Line]:
        return [*map(Line, self.sections or [""] * len(self.rows), self.rows)]

    def heading_rows(self) -> list[list[tuple[str, range]]]:
        return heading_rows(self.headings)

    def with_lines(self, lines: Sequence[Line]) -> "Sheet":
        return self._replace(rows=[line.cells for line in lines], sections=[line.section for line in lines])

    def flat(self) -> "Sheet":
        """For plain text: with one level of headings, and a row for each section's heading."""
        rows = []
        for section, lines in groupby(self.lines, lambda line: line.section):
            rows += [[Cell(section, bold=True), *[Cell("")] * (len(self.header) - 1)]] if section else []
            rows += [line.cells for line in lines]
        return Sheet(self.title, [": ".join(filter(None, path)) for path in self.headings], rows, self.labels)


@dataclass(frozen=True)
class Table:
    """`data` becomes the CSV, and `sheets` Markdown and HTML. LaTeX shows `summary`, or else the first sheet.

    Sheets without rows are dropped, so an empty table is one without sheets.
    """

    name: str
    title: str
    caption: str
    data: pd.DataFrame
    sheets: list[Sheet]
    summary: Sheet | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sheets", [sheet for sheet in self.sheets if sheet.rows])


Row = Mapping[str, Any]
Column = Callable[[Row], Cell]


def formatted(value: Any, spec: str) -> str:
    if pd.isna(value):
        return MISSING
    text = format(value, spec)
    return text.lstrip("+-") if not text.strip("+-0.") else text


def number(column: str, spec: str = ".1f") -> Column:
    """Show a number, with `X_low` and `X_high` as its interval and `X_best` as bold, if the row has them."""

    def cell(row: Row) -> Cell:
        low, high = row.get(f"{column}_low"), row.get(f"{column}_high")
        interval = "" if pd.isna(low) else f"[{formatted(low, spec)}, {formatted(high, spec)}]"
        return Cell(formatted(row.get(column), spec), interval, bool(row.get(f"{column}_best")))

    return cell


def count(column: str) -> Column:
    return number(column, ",.0f")


def p_value(metric: str) -> Column:
    """Show `p_holm_METRIC`, in bold if `winner_METRIC` names one."""

    def cell(row: Row) -> Cell:
        p = row[f"p_holm_{metric}"]
        return Cell(formatted(p, ".2g" if p < ALPHA else ".2f"), bold=pd.notna(row[f"winner_{metric}"]))

    return cell


def with_sizes(data: pd.DataFrame, column: str, within: Sequence[str] = ()) -> pd.DataFrame:
    """With `size_note`, which gives `column` wherever it differs among the rows that share `within`."""
    groups = data[column].groupby([data[key] for key in within] or (lambda _: 0), observed=True)
    differs = groups.transform("nunique") > 1
    return data.assign(
        size_note=[
            (f"n={size:,}" if shown else "") for size, shown in zip(data[column], differs, strict=True)
        ]
    )


def sized(column: Column) -> Column:
    """Add the `size_note` of `with_sizes` after the interval."""

    def cell(row: Row) -> Cell:
        text, interval, bold = column(row)
        return Cell(text, f"{interval} {row['size_note']}".strip(), bold)

    return cell


def split(data: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[tuple, pd.DataFrame]]:
    """The groups in order of appearance. Without keys, the whole table, unless it is empty."""
    if by:
        yield from data.groupby(list(by), observed=True, sort=False, dropna=False)
    elif len(data):
        yield (), data


def cell_of(row: Row, column: str | Column) -> Cell:
    if isinstance(column, str):
        return Cell(MISSING if pd.isna(row[column]) else str(row[column]))
    return column(row)


def list_sheets(
    data: pd.DataFrame, columns: Mapping[str, str | Column], by: Sequence[str] = (), title: str = ""
) -> list[Sheet]:
    """A line per row of `data`, and a sheet per group, whose values fill the fields of the `title`.

    A str in `columns` names a column of text.
    """
    labels = [index for index, column in enumerate(columns.values()) if isinstance(column, str)]
    return [
        Sheet(
            (title or "{}").format(*key) if by else title,
            list(columns),
            [[cell_of(row, column) for column in columns.values()] for row in part.to_dict("records")],
            labels,
        )
        for key, part in split(data, by)
    ]


def pivot_sheet(
    title: str,
    data: pd.DataFrame,
    rows: Mapping[str, str],
    across: str,
    cell: Column,
    beside: Mapping[str, Column] | None = None,
) -> Sheet:
    """A line per value of the `rows` columns; a column per value of `across`, then those `beside`."""
    return summarise("", data, rows, {"": cell}, [across], beside=beside)._replace(title=title)


def summarise(
    caption: str,
    data: pd.DataFrame,
    rows: Mapping[str, str | Column],
    measures: Mapping[str, Column] | Mapping[tuple[str, ...], Column],
    across: Sequence[str] = (),
    section: str | None = None,
    halves: bool = False,
    beside: Mapping[str, Column] | None = None,
) -> Sheet:
    """A line per value of `rows`, and the `measures` under each value of the columns `across`.

    Lines keep the order of `data`, under the headings in its column `section`. A measure named by a tuple
    has several levels of heading, and one named "" has none. The columns `beside` end each line.
    """
    beside = beside or {}
    keys = data[list(across)].drop_duplicates().sort_values(list(across))
    groups = list(keys.itertuples(index=False, name=None)) if across else [()]
    lines: dict[tuple, dict[tuple, Row]] = {}
    for index, row in enumerate(data.to_dict("records")):
        group = tuple(row[column] for column in across)
        key = (str(row[section]) if section else "", *(cell_of(row, column) for column in rows.values()))
        # A second value for one cell gets a line of its own.
        lines.setdefault((*key, index if group in lines.get((*key, None), ()) else None), {})[group] = row
    body = []
    for (heading, *cells, _), line in lines.items():
        for group, measure in product(groups, measures.values()):
            cells.append(measure(line[group]) if group in line else Cell(MISSING))
        cells += [column(next(iter(line.values()))) for column in beside.values()]
        body.append(Line(heading, cells))
    names = [(name,) if isinstance(name, str) else name for name in measures]
    paths = [(*map(str, group), *filter(None, name)) for group in groups for name in names]
    header = [*rows, *(path[0] if len(path) == 1 else path for path in paths), *beside]
    return Sheet("", header, [], list(range(len(rows))), caption=caption, halves=halves).with_lines(body)


def summary_of(table: Table) -> Sheet | None:
    """The table's own, or else its first sheet with those that continue it. None if the table is empty."""
    if not table.sheets:
        return None
    if table.summary and table.summary.rows:
        return table.summary
    first = table.sheets[0]
    sheets = takewhile(lambda sheet: sheet.header == first.header, table.sheets)
    lines = [Line(sheet.title, row) for sheet in sheets for row in sheet.rows]
    return first._replace(title="", caption=table.caption).with_lines(lines)


def bare(column: Column) -> Column:
    """Without its interval."""
    return lambda row: column(row)._replace(interval="")


def span(values: pd.Series) -> str:
    """As in "64", or "18 to 24"."""
    return " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (values.min(), values.max())))


def wins_summary(
    caption: str, tests: pd.DataFrame, rows: Mapping[str, str], metrics: Mapping[str, str]
) -> Sheet:
    """`tests` are as `compare_methods` gives them. The last of `rows` is `method`, which wins."""
    both = both_ways(tests)
    keys = [*rows.values(), "rival"]
    ordered = {key: pd.Categorical(both[key], both[key].unique().tolist()) for key in rows.values()}
    won = (both["winner"] == both["method"]).astype(float)
    both = both.assign(
        **ordered,
        rival=pd.Categorical(both["rival"], ordered["method"].categories),
        **{metric: won.where(both["metric"] == metric) for metric in metrics.values()},
    )
    wins = both.groupby(keys, observed=True)[list(metrics.values())].sum(min_count=1).reset_index()
    return summarise(
        caption, wins, rows, {name: count(metric) for name, metric in metrics.items()}, ["rival"]
    )
