"""Tell a text file that lists photos with their captions from one that holds a message a line."""

import re
from itertools import islice

from latentseal.messages.columns import FILE_HEADER, header_word, matching_columns
from latentseal.messages.delimited import Layout, all_rows, layout_under
from latentseal.messages.names import is_picture_name

NUMBERED_LINE = re.compile(r"^([^\s#]+\.\w+(?:#\w+)+)[ \t]+", re.MULTILINE)
"""The start of a line of Flickr8k's token.txt. An editor may have turned its tab into spaces."""
_DELIMITERS = "\t|;,"  # The first is the least likely to be part of a caption.
_SAMPLE_CHARACTERS, _SAMPLE_LINES = 100_000, 200


def find_listing(text: str) -> Layout | None:
    """The table, if most lines have a photo's name as a field, or the first is plainly a header.

    Its text is as CSV quotes it, with every line in its place.
    """
    sample = NUMBERED_LINE.sub("\\1\t", text[:_SAMPLE_CHARACTERS]).split("\n")
    lines = list(islice(((n, line) for n, line in enumerate(sample, start=1) if line.strip()), _SAMPLE_LINES))
    for mark in _DELIMITERS:
        # Line by line, so that a stray quote cannot swallow the lines below it.
        rows = {number: next(all_rows(line.rstrip(), mark))[1] for number, line in lines}
        if found := _layout(text, rows, mark):
            layout, place = found
            if place == 0 and (len(layout.header) or layout.width) == 2:
                text = NUMBERED_LINE.sub("\\1\t", text) if mark == "\t" else text
                text = "\n".join(_quoted(line, mark) for line in text.split("\n"))
            photo_column = layout.header[place] if layout.header else str(place + 1)
            return layout._replace(text=text, photo_column=photo_column)
    return None


def _layout(text: str, rows: dict[int, list[str]], mark: str) -> tuple[Layout, int] | None:
    """Where the table lies, and the place of its column of photos."""
    named = {line: place for line, row in rows.items() if (place := _name_place(row, mark)) is not None}
    first = min(named, default=0)
    above = max((line for line in rows if line < first), default=0)
    # A title above the header does not count against the table.
    start = above if above and _is_header(rows[above]) else 0
    # A lone line with a comma is more likely a sentence.
    if 2 * len(named) <= sum(line > start for line in rows) or (len(rows) == 1 and mark != "\t"):
        return _layout_without_names(text, rows, mark)
    place = named[first]
    if above and len(rows[above]) > max(place, 1):
        return layout_under(text, mark, above, rows[above]), place
    # A caption's own commas add fields, so the narrowest row shows the width.
    width = max(place + 1, min(len(rows[line]) for line in named))
    return Layout(text, mark, first - 1, [], width), place


def _layout_without_names(text: str, rows: dict[int, list[str]], mark: str) -> tuple[Layout, int] | None:
    """Where the photos go by ids, only the header shows that this is a table."""
    if len(rows) < 2:
        return None
    (line, header), *others = rows.items()
    if not _is_header(header) or 2 * sum(len(row) >= len(header) for _, row in others) <= len(others):
        return None
    return layout_under(text, mark, line, header), [*map(_is_for_photos, header)].index(True)


def _name_place(row: list[str], mark: str) -> int | None:
    """A sentence may end a clause with a file's name, so a name with spaces counts only beside a tab."""
    for place, cell in enumerate(row if len(row) > 1 else []):
        if (mark == "\t" or " " not in cell.strip()) and is_picture_name(cell):
            return place
    return None


def _is_for_photos(name: str) -> bool:
    return bool((word := header_word(name)) and FILE_HEADER.fullmatch(word))


def _is_header(row: list[str]) -> bool:
    """Such as `image_id,caption`. The sentence "Image, text, and sound" is none."""
    are_names = all(_is_for_photos(name) or re.fullmatch(r"\s*\w*\s*", name) for name in row)
    return are_names and bool(matching_columns(row, None)) and any(map(_is_for_photos, row))


def _quoted(line: str, mark: str) -> str:
    """All that follows the photo's name is its caption, and such lists seldom quote its commas or quotes."""
    name, _, caption = line.partition(mark)
    if NUMBERED_LINE.match(line):
        is_quoted = re.fullmatch(r'\s*"(?:[^"]|"")*"\s*', caption)
    elif is_picture_name(name):  # A quoted caption may go on in the next line.
        is_quoted = re.fullmatch(r'\s*"(?:[^"]|"")*(?:"\s*)?', caption)
    else:
        return line
    if is_quoted or (mark == "\t" and mark in caption.rstrip()):
        return line
    return name + mark + '"' + caption.replace('"', '""') + '"'
