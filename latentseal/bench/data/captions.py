"""Read a table that names each text's photo."""

from collections.abc import Iterator
from pathlib import Path

from latentseal.errors import LatentSealError
from latentseal.messages.cells import as_texts
from latentseal.messages.names import PhotoNames, is_picture_name
from latentseal.messages.reader import require_known_suffix
from latentseal.messages.roles import as_name, choose_columns
from latentseal.messages.tables import Table, read_table


def read_captions(path: Path, column: str | None, photo_column: str | None) -> Iterator[tuple[str, str]]:
    """Each text that is not blank, with the name of its photo."""
    table = read_table(path.read_bytes(), path, require_known_suffix(path), column, is_picture_name)
    photo_column = photo_column or _photo_column(table, path)
    text_column, name_column = choose_columns(table, PhotoNames([], path), column, photo_column, False, path)
    for where, cells in table.rows:
        for text in as_texts(cells.get(text_column), f"{path}, {where}"):
            yield text, as_name(cells.get(str(name_column)))


def _photo_column(table: Table, path: Path) -> str:
    """Only file names are taken unasked: a column of ids could match the wrong photos."""
    rows = [row.cells for row in table.rows if row.cells]
    found = [
        column
        for column in table.columns
        if 2 * sum(is_picture_name(as_name(cells.get(column))) for cells in rows) > len(rows)
    ]
    if len(found) != 1:
        problem = f"the columns {found} could each name" if found else f"none of {table.columns[:20]} names"
        raise LatentSealError(f"{path}: {problem} the photos' files; give the corpus a `photo_column`.")
    return found[0]
