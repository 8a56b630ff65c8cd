"""Read a Parquet file: some columns of a corpus as a stream, or all of a small file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.messages.columns import choose_column
from latentseal.messages.rows import MAX_FILE_BYTES, Row, Table, require_few


@contextmanager
def _opened(source: Path | bytes, path: Path) -> Iterator[Any]:
    import pyarrow  # It is slow to import, and most files do not need it.
    import pyarrow.parquet

    try:
        readable = pyarrow.BufferReader(source) if isinstance(source, bytes) else source
        with pyarrow.parquet.ParquetFile(readable) as file:
            yield file
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise LatentSealError(f"{path}: not a readable Parquet file.") from error


def stream_columns(path: Path, wanted: Sequence[str | None]) -> Iterator[tuple[str, Sequence[Any]]]:
    """Where each row is, and its `wanted` cells."""
    with _opened(path, path) as file:
        header = file.schema_arrow.names
        lone = len(header) == 1 and list(wanted) == [None]
        names = header if lone else [choose_column(header, name, path) for name in wanted]
        batches = file.iter_batches(batch_size=4096, columns=list(dict.fromkeys(names)))
        records = (record for batch in batches for record in batch.to_pylist())
        for number, record in enumerate(records, start=1):
            yield f"record {number}", [record[name] for name in names]


def parquet_table(raw: bytes, path: Path) -> Table:
    with _opened(raw, path) as file:
        require_few(file.metadata.num_rows, path)
        too_large = LatentSealError(f"{path}: unpacks to more than the limit for a file of messages.")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > 4 * MAX_FILE_BYTES:
            raise too_large
        items, size = [], 0
        for batch in file.iter_batches(batch_size=64):
            if (size := size + batch.nbytes) > 4 * MAX_FILE_BYTES:
                raise too_large
            items += batch.to_pylist()
        rows = [Row(f"record {number}", item) for number, item in enumerate(items, start=1)]
        return Table(rows, file.schema_arrow.names, has_header=True)
