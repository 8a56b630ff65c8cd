"""A table as CSV, Markdown and LaTeX."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from latentseal.bench.exhibits import escape
from latentseal.bench.exhibits.table import EMPTY, Cell, Sheet, Table

_NAME_COLUMNS: tuple[str, ...] = ("method", "method_a", "method_b", "winner", "corpus", "attack", "suite")
_NAME_COLUMNS += ("channel", "channel_a", "channel_b")
_WRAP_ABOVE = 36
_LINES_PER_PAGE = 48

# \@nodocument is \relax once a document has begun, which tells the two uses apart.
_LATEX_START = r"""% Compiles alone, or by \input in a document that loads booktabs and graphicx.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\endexhibit{}
\else
  \documentclass{article}
  \usepackage[margin=2cm]{geometry}
  \usepackage{booktabs,graphicx}
  \def\endexhibit{\end{document}}
  \begin{document}
\fi
"""


def to_csv(table: Table) -> str:
    data = table.data.copy()
    for column in data.select_dtypes(exclude=["number", "bool"]):
        data[column] = [escape.csv_cell(cell) if isinstance(cell, str) else cell for cell in data[column]]
    return data.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def read_table(results: Path, name: str) -> pd.DataFrame:
    """The numbers of tables/NAME.csv. Names such as `2017` or `NA` stay names."""
    path = results / "tables" / f"{name}.csv"
    data = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=dict.fromkeys(_NAME_COLUMNS, str))
    for column in data.columns.intersection(_NAME_COLUMNS):
        data[column] = data[column].map(escape.from_csv_cell, na_action="ignore")
    return data


def to_markdown(table: Table) -> str:
    blocks = [f"### {escape.markdown(table.title)}", escape.markdown(table.caption)]
    for sheet in table.sheets:
        if sheet.title:
            blocks.append(f"#### {escape.markdown(sheet.title)}")
        blocks.append(_markdown_grid(sheet))
    return "\n\n".join(blocks if table.sheets else [*blocks, EMPTY]) + "\n"


def to_latex(table: Table) -> str:
    blocks = [rf"\par\noindent\textbf{{{escape.latex(table.title)}.}} {escape.latex(table.caption)}\par"]
    blocks += [_latex_grid(sheet, rows) for sheet in table.sheets for rows in _pages(sheet)] or [EMPTY]
    return _LATEX_START + "\n\n".join(blocks) + "\n\\endexhibit\n"


WRITERS: dict[str, Callable[[Table], str]] = {"csv": to_csv, "md": to_markdown, "tex": to_latex}


def _markdown_cell(cell: Cell) -> str:
    text = escape.markdown(cell.text)
    return f"{f'**{text}**' if cell.bold else text} {cell.interval}".rstrip()


def _markdown_grid(sheet: Sheet) -> str:
    """Padded, so that it also reads as plain text."""
    lines = [[escape.markdown(name) for name in sheet.header]]
    lines += [[_markdown_cell(cell) for cell in row] for row in sheet.rows]
    columns = []
    for index, cells in enumerate(zip(*lines, strict=True)):
        width = min(max(3, *map(len, cells)), _WRAP_ABOVE)
        left = index in sheet.labels
        padded = [cell.ljust(width) if left else cell.rjust(width) for cell in cells]
        columns.append([padded[0], "-" * (width - 1) + ("-" if left else ":"), *padded[1:]])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def _pages(sheet: Sheet) -> Iterator[list[list[Cell]]]:
    """A tabular cannot break across pages, so a long sheet becomes several."""
    page: list[list[Cell]] = []
    used = 0
    for row in sheet.rows:
        lines = max(math.ceil(len(cell.text) / _WRAP_ABOVE) for cell in row)
        if page and used + lines > _LINES_PER_PAGE:
            yield page
            page, used = [], 0
        page.append(row)
        used += lines
    yield page


def _latex_cell(cell: Cell, wrapped: bool) -> str:
    text = escape.latex(cell.text)
    if cell.bold:
        text = rf"\textbf{{{text}}}"
    if cell.interval:
        text += rf" {{\scriptsize {cell.interval}}}"
    return rf"\parbox[t]{{19em}}{{\raggedright {text}\strut}}" if wrapped else text


def _latex_grid(sheet: Sheet, rows: list[list[Cell]]) -> str:
    alignment = "".join("l" if index in sheet.labels else "r" for index in range(len(sheet.header)))
    body = [
        " & ".join(_latex_cell(cell, len(cell.text) > _WRAP_ABOVE) for cell in row) + r" \\" for row in rows
    ]
    return "\n".join(
        [
            r"\par\medskip\noindent\begin{minipage}{\linewidth}\small",
            rf"\textit{{{escape.latex(sheet.title)}}}\par\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            " & ".join(map(escape.latex, sheet.header)) + r" \\",
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{minipage}\par",
        ]
    )
