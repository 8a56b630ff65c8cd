"""Arrange a summary so that it fits one page in type of at least 8 pt. Lengths are in TeX's points.

LaTeX can only scale a table that is too large. On a page 5.5 in wide, that would set 7 of 13 tables of the
reference run in less than 8 pt, and the widest in 4.6 pt. Splitting a table, or leaving out its intervals,
must be decided here, where TeX may not be installed. The widths come from the fonts' own files, and for those
tables they are 1 to 5% above pdfLaTeX's.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby, product
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.font_manager import get_font
from matplotlib.ft2font import LoadFlags

from latentseal.bench.drawing.table import Cell, Line, Sheet, heading_rows
from latentseal.support.escape import settable


class Page(NamedTuple):
    width: float
    height: float


class Type(NamedTuple):
    command: str
    size: float
    leading: float
    padding: float
    """On each side of a column."""
    heading_lines: int


COLUMN = 225
"""The narrowest column of the usual two-column styles."""
SMALL_PAGE = Page(397, 550)
"""As wide as ICLR's text and as high as that of LaTeX's article, so it fits in any usual style."""
LARGE_PAGE = Page(469, 640)
"""Both columns of a conference paper."""
GUTTER = 14
"""Between two halves."""

_TYPES = (Type("small", 9, 11, 5, 2), Type("footnotesize", 8, 9.5, 3, 2), Type("footnotesize", 8, 9.5, 2, 3))
_LONGEST_WORDS = (40, 22, 12)
_LABEL_EMS = 24
_UNBROKEN_EMS = 4.8
_FEWEST_TO_HALVE = 14
_MOST_LINES = int(2 * LARGE_PAGE.height / _TYPES[-1].leading)
# matplotlib ships Computer Modern and a Times, the two faces that papers use.
_FONTS = ("cmr10", "STIXGeneral")
# Computer Modern is drawn wider at 8 pt than at 10 pt, and wider again in bold.
_WIDER_AT_8_PT, _WIDER_IN_BOLD = 1.0625, 1.155


@cache
def _advance(char: str) -> float:
    """The character's width in ems, in whichever font sets it wider."""
    widths = []
    for name in _FONTS:
        font = get_font(Path(mpl.get_data_path(), "fonts", "ttf", f"{name}.ttf"))
        if font.get_char_index(ord(char)):
            glyph = font.load_char(ord(char), LoadFlags.NO_SCALE)
            widths.append(glyph.horiAdvance / font.units_per_EM)
    return max(widths)


@cache
def ems(text: str, bold: bool = False) -> float:
    width = _WIDER_AT_8_PT * sum(map(_advance, settable(text)))
    return _WIDER_IN_BOLD * width if bold else width


@cache
def wrapped(text: str, room: float) -> tuple[str, ...]:
    """Break the text into lines of `room` ems, after a space or a name's punctuation."""
    lines = [""]
    for piece in re.split(r"(?<=[ _+/…])|(?<=\w-)(?=[^\W\d])", text):
        if lines[-1] and ems((lines[-1] + piece).rstrip()) > room + 1e-6:
            lines.append("")
        lines[-1] += piece
    return tuple(line.rstrip() for line in lines if line) or ("",)


def label_lines(text: str) -> tuple[str, ...]:
    return wrapped(text, _LABEL_EMS)


class Heading(NamedTuple):
    lines: tuple[str, ...]
    columns: range


@dataclass(frozen=True)
class Block:
    """One `tabular` environment: a whole table, or one of its halves or bands."""

    header: Sequence[tuple[str, ...]]
    lines: Sequence[Line]
    labels: Sequence[int]
    type: Type

    @cached_property
    def stub(self) -> int:
        """How many columns of labels it starts with."""
        return next(index for index in range(len(self.header) + 1) if index not in self.labels)

    @cached_property
    def group_starts(self) -> list[int]:
        """The lines that get a rule above, as their first label changes. None unless that label repeats."""
        firsts = [line.cells[0].text for line in self.lines]
        starts = [index for index in range(1, len(firsts)) if firsts[index] != firsts[index - 1]]
        return starts if self.stub and len(starts) + 1 < len(firsts) else []

    @cached_property
    def natural_widths(self) -> list[float]:
        """The width in ems that each column's cells and its own heading need."""
        widths = []
        for index, path in enumerate(self.header):
            cells = [line.cells[index] for line in self.lines]
            if index in self.labels:
                width = max(ems(each) for cell in cells for each in label_lines(cell.text))
            else:
                width = max(ems(cell.text, cell.bold) for cell in cells)
            width += max(ems(f" {cell.interval}") if cell.interval else 0 for cell in cells)
            widths.append(self._room(path[-1], width))
        return widths

    @cached_property
    def widths(self) -> list[float]:
        """The columns' widths, which grow evenly where a heading that spans them needs more room."""
        widths = list(self.natural_widths)
        for level in reversed(self._levels[:-1]):
            for text, columns in level:
                room = self._spanned(widths, columns)
                for index in columns:
                    widths[index] += (self._room(text, room) - room) / len(columns)
        return widths

    @cached_property
    def headings(self) -> list[list[Heading]]:
        """The rows of headings, from the top level down to the columns' own."""
        return [
            [Heading(wrapped(text, self._spanned(self.widths, columns)), columns) for text, columns in level]
            for level in self._levels
        ]

    @cached_property
    def width(self) -> float:
        titles = [ems(line.section) for line in self.lines]
        return self.type.size * max(self._spanned(self.widths, range(len(self.header))), *titles)

    @cached_property
    def height(self) -> float:
        sections = sum(bool(title) for title, _ in groupby(line.section for line in self.lines))
        lines = sum(max(len(heading.lines) for heading in level) for level in self.headings) + sections
        for line in self.lines:
            lines += max((len(label_lines(line.cells[index].text)) for index in self.labels), default=1)
        rules = len(self.headings) + 1 + len(self.group_starts) + sections
        return lines * self.type.leading + 5.5 * rules

    @cached_property
    def _levels(self) -> list[list[tuple[str, range]]]:
        return heading_rows(self.header)

    def _spanned(self, widths: Sequence[float], columns: range) -> float:
        gap = 2 * self.type.padding / self.type.size
        return sum(widths[index] for index in columns) + gap * (len(columns) - 1)

    def _room(self, heading: str, room: float) -> float:
        """`room`, or as much more as the heading needs."""
        if ems(heading) <= _UNBROKEN_EMS:
            return max(room, ems(heading))
        while len(lines := wrapped(heading, room)) > self.type.heading_lines:
            room += 0.25
        return max(room, *map(ems, lines))

    def halves(self) -> list["Block"]:
        """Cut between two sections or groups, if that is near the middle."""
        size = len(self.lines)
        sections = [cut for cut in range(1, size) if self.lines[cut].section != self.lines[cut - 1].section]
        cuts = [cut for cut in sections or self.group_starts if abs(cut - size / 2) <= size / 6]
        cut = min(cuts, key=lambda cut: abs(cut - size / 2), default=math.ceil(size / 2))
        return [replace(self, lines=self.lines[:cut]), replace(self, lines=self.lines[cut:])]

    def bands(self, count: int) -> list["Block"]:
        """The columns in `count` even parts, each with the leading labels. A group stays whole if it can."""
        rest = range(self.stub, len(self.header))
        groups = [list(group) for _, group in groupby(rest, lambda index: self.header[index][0])]
        if len(groups) < count:
            groups = [[index] for index in rest]
        step = math.ceil(len(groups) / count) or 1
        parts = [
            [*range(self.stub), *(index for group in groups[start : start + step] for index in group)]
            for start in range(0, len(groups) or 1, step)
        ]
        return [
            Block(
                [self.header[index] for index in part],
                [Line(line.section, [line.cells[index] for index in part]) for line in self.lines],
                [place for place, index in enumerate(part) if index in self.labels],
                self.type,
            )
            for part in parts
        ]


class Layout(NamedTuple):
    caption: str
    note: str
    """Goes under the blocks."""
    blocks: list[Block]
    side_by_side: bool
    page: Page

    @property
    def width(self) -> float:
        widths = [block.width for block in self.blocks]
        return sum(widths) + GUTTER if self.side_by_side else max(widths)

    def words_height(self, width: float) -> float:
        """The height of the caption and the note together."""
        return caption_height(self.caption, width) + 9.5 * math.ceil(8.5 * ems(self.note) / width)

    def fits(self, width: float) -> bool:
        heights = [block.height for block in self.blocks]
        height = max(heights) if self.side_by_side else sum(heights) + 6 * (len(heights) - 1)
        return self.width <= width and height + self.words_height(width) <= self.page.height


def caption_height(caption: str, width: float) -> float:
    return 20 + 12 * math.ceil(10 * (ems(caption) + 5) / width)


def fit(summary: Sheet, source: str) -> Layout:
    """The first layout that fits. It gives up, in turn, intervals, the small page, long names and last lines.

    The caption then says what to look up in the file `source`.
    """
    if len(summary.rows) <= _MOST_LINES:
        for longest, page in product(_LONGEST_WORDS, (SMALL_PAGE, LARGE_PAGE)):
            for shown in (summary, _without_intervals(summary, source)):
                for layout in _layouts(*_shortened(shown, longest), page, _TYPES):
                    if layout.fits(page.width):
                        return layout
    summary, total = _without_intervals(summary, source), len(summary.rows)
    for kept in range(min(total, _MOST_LINES), 0, -1):
        caption = f"{summary.caption} These are the first {kept} of {total} rows; {source} has them all."
        shown = summary._replace(caption=caption).with_lines(summary.lines[:kept])
        for layout in _layouts(*_shortened(shown, _LONGEST_WORDS[1]), LARGE_PAGE, _TYPES[-1:]):
            if layout.fits(LARGE_PAGE.width):
                return layout
    return layout


def _layouts(summary: Sheet, note: str, page: Page, types: Sequence[Type]) -> Iterator[Layout]:
    """Yield the table in one piece, then in halves side by side, then in bands one above the other."""
    wholes = [Block(summary.headings, summary.lines, summary.labels, each) for each in types]
    single = [[whole] for whole in wholes]
    halved = [whole.halves() for whole in wholes if len(whole.lines) >= _FEWEST_TO_HALVE]
    preferred = halved + single if summary.halves else single + halved
    for blocks in preferred:
        yield Layout(summary.caption, note, blocks, len(blocks) == 2, page)
    fewest = max(2, math.ceil(wholes[-1].width / page.width))
    for count, whole in product(range(fewest, 2 * fewest), wholes):
        yield Layout(summary.caption, note, whole.bands(count), False, page)


def _without_intervals(summary: Sheet, source: str) -> Sheet:
    if not any(cell.interval for line in summary.lines for cell in line.cells):
        return summary
    sentences = [
        each for each in re.split(r"(?<=\.) ", summary.caption) if not re.search("[Bb]rackets|±", each)
    ]
    rows = [[cell._replace(interval="") for cell in row] for row in summary.rows]
    return summary._replace(caption=" ".join([*sentences, f"Intervals are in {source}."]), rows=rows)


def _shortened(summary: Sheet, longest: int) -> tuple[Sheet, str]:
    """Cut and number every word above `longest` characters. The note gives those words in full."""
    numbers: dict[str, int] = {}

    def numbered(word: re.Match) -> str:
        return f"{word[0][: longest - 5]}…({numbers.setdefault(word[0], len(numbers) + 1)})"

    @cache
    def short(text: str) -> str:
        return re.sub(rf"\S{{{longest + 1},}}", numbered, text)

    def cell(index: int, shown: Cell) -> Cell:
        return shown._replace(text=short(shown.text)) if index in summary.labels else shown

    header = [tuple(map(short, path)) for path in summary.headings]
    lines = [
        Line(short(section), [cell(*each) for each in enumerate(cells)]) for section, cells in summary.lines
    ]
    note = "; ".join(f"({number}) {word}" for word, number in numbers.items())
    return summary._replace(header=header).with_lines(lines), note
