"""A table or a figure as one LaTeX float, with its caption and label."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from latentseal.bench.drawing.latex_layout import (
    COLUMN,
    GUTTER,
    SMALL_PAGE,
    Block,
    Layout,
    caption_height,
    fit,
    label_lines,
)
from latentseal.bench.drawing.table import EMPTY, Cell, Table, summary_of
from latentseal.support import escape

# \@nodocument is \relax once a document has begun, which tells the two uses apart.
_START = r"""% Compiles alone, or by \input in a document that loads booktabs and graphicx.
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


def table_float(table: Table) -> str:
    """A `table` if it fits a column, and else a `table*`."""
    label = f"tab:{table.name}"
    if not (summary := summary_of(table)):
        return _float("table", _caption(f"{table.title}.", label), EMPTY)
    layout = fit(summary._replace(caption=f"{table.title}. {summary.caption}"), f"{table.name}.csv")
    narrow = layout.fits(COLUMN)
    shown = layout.blocks[0].type
    return _float(
        "table" if narrow else "table*",
        _caption(layout.caption, label),
        rf"\vspace{{4pt}}\{shown.command}\setlength{{\tabcolsep}}{{{shown.padding}pt}}%",
        _kept_on_page(_blocks(layout), layout.words_height(COLUMN if narrow else SMALL_PAGE.width)),
        *([rf"\par\smallskip{{\footnotesize {_prose(layout.note)}\par}}"] if layout.note else []),
    )


def figure_float(name: str, caption: str, inches: float) -> str:
    """A `figure` if its width fits a column, and else a `figure*`."""
    narrow = 72.27 * inches <= COLUMN
    words = caption_height(caption, COLUMN if narrow else SMALL_PAGE.width)
    picture = _kept_on_page(rf"\includegraphics{{figures/{name}.pdf}}", words)
    return _float("figure" if narrow else "figure*", picture, _caption(caption, f"fig:{name}"))


def _float(kind: str, *body: str) -> str:
    lines = [rf"\begin{{{kind}}}[tp]", r"\centering\sloppy", *body, rf"\end{{{kind}}}", r"\endexhibit"]
    return _START + "\n".join(lines) + "\n"


def _caption(text: str, label: str) -> str:
    return rf"\caption{{{_prose(text)}}}" + "\n" + rf"\label{{{label}}}"


def _prose(text: str) -> str:
    """Escape a caption and curl its quotes. A very long name may break anywhere, to stay in the column."""
    pieces = re.sub(r"\S{8}(?=\S{14})", "\\g<0>\n", escape.settable(text)).split("\n")
    prose = r"\allowbreak{}".join(map(escape.latex, pieces)).replace(escape.latex('"'), "''")
    return re.sub(r"(?<= )'+(?=\w)", lambda quote: "`" * len(quote[0]), prose)


def _kept_on_page(box: str, words: float) -> str:
    """Have LaTeX scale the box down if the page is smaller than any that it was fitted to."""
    room = rf"\dimexpr\textheight-{words:.0f}pt\relax"
    return "\n".join(
        [
            rf"\resizebox*{{!}}{{\ifdim\totalheight>{room}{room}\else\totalheight\fi}}{{%",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"{box}}}}}",
        ]
    )


def _blocks(layout: Layout) -> str:
    tabulars = ["\n".join(_tabular(block)) for block in layout.blocks]
    if layout.side_by_side or len(tabulars) == 1:
        return f"\\hspace{{{GUTTER}pt}}%\n".join(tabulars)
    return "\\begin{tabular}{@{}l@{}}\n" + " \\\\\n\\addlinespace[6pt]\n".join(tabulars) + "\n\\end{tabular}"


def _stacked(lines: Sequence[str], side: str, baseline: str) -> str:
    text = r"\\".join(map(escape.latex, lines))
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _tabular(block: Block) -> Iterator[str]:
    # Intervals get a column of their own, so that the values line up.
    paired = [any(line.cells[index].interval for line in block.lines) for index in range(len(block.header))]
    starts = list(accumulate((1 + each for each in paired), initial=0))
    kinds = [r"r@{\ }l" if pair else "r" for pair in paired]
    for index in block.labels:
        kinds[index] = "l"
    yield rf"\begin{{tabular}}[t]{{@{{}}{''.join(kinds)}@{{}}}}"
    yield r"\toprule"
    yield from _header(block, starts)
    yield r"\midrule"
    for index, (section, cells) in enumerate(block.lines):
        above = block.lines[index - 1] if index else None
        texts = [_cell(cell, place in block.labels, paired[place]) for place, cell in enumerate(cells)]
        if section != (above.section if above else ""):
            if above:
                yield r"\addlinespace"
            yield rf"\multicolumn{{{starts[-1]}}}{{@{{}}l@{{}}}}{{\textit{{{escape.latex(section)}}}}} \\"
        elif index in block.group_starts:
            yield r"\midrule"
        elif above and block.group_starts and cells[0] == above.cells[0]:
            texts[0] = ""
        yield " & ".join(texts) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _header(block: Block, starts: Sequence[int]) -> Iterator[str]:
    for level in block.headings:
        cells, rules = [], []
        for lines, columns in level:
            first, last, index = starts[columns.start], starts[columns.stop], columns.start
            own, wide = level is block.headings[-1], last - first > 1
            side = "c" if wide else "r"
            if index in block.labels:
                side = "l"
            text = _stacked(lines, side, "b")
            if own and block.widths[index] > block.natural_widths[index] + 0.01:
                text = rf"\makebox[{block.widths[index] * block.type.size:.0f}pt][{side}]{{{text}}}"
            edges = ["@{}" if first == 0 else "", "@{}" if last == starts[-1] else ""]
            cells.append(rf"\multicolumn{{{last - first}}}{{{side.join(edges)}}}{{{text}}}" if wide else text)
            if not own and any(lines):
                rules.append(rf"\cmidrule({'l' if edges[1] else 'lr'}){{{first + 1}-{last}}}")
        yield " & ".join(cells) + r" \\" + "".join(rules)


def _cell(cell: Cell, is_label: bool, paired: bool) -> str:
    text = _stacked(label_lines(cell.text), "l", "t") if is_label else _number(cell.text)
    if cell.bold:
        text = rf"\textbf{{{text}}}"
    return f"{text} & {_number(cell.interval)}" if paired else text


def _number(text: str) -> str:
    """Set a number with a true minus, and with a dagger that leaves the digits in line."""
    return escape.latex(text.replace("-", "−")).replace(escape.latex("†"), r"\rlap{$\dagger$}")
