"""CSV files whose text stays text in a spreadsheet, and reads back as it was."""

import csv
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.support import escape


def _map_text(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    frame, change = frame.copy(), cache(change)
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        frame[column] = [change(cell) if isinstance(cell, str) else cell for cell in frame[column].tolist()]
    return frame.rename(columns=lambda name: change(name) if isinstance(name, str) else name)


def csv_text(frame: pd.DataFrame, cell: Callable[[str], str] = escape.quote_formula) -> str:
    write = partial(_map_text(frame, cell).to_csv, index=False, float_format="%.8g", lineterminator="\n")
    # Python's writer leaves a lone carriage return unquoted, where a reader would start a new row.
    return write(quoting=csv.QUOTE_ALL) if "\r" in (text := write()) else text


def read_csv(path: Path, **options: Any) -> pd.DataFrame:
    return _map_text(pd.read_csv(path, **options), escape.from_csv_cell)
