"""Cut a large image into overlapping strips of rows, so that a local computation needs little memory."""

from collections.abc import Iterator

STRIP_PIXELS = 2**19
_ALIGNMENT = 16


def strips(height: int, width: int, margin: int) -> Iterator[tuple[slice, slice]]:
    """The rows to read, and the rows among those that count. These start at a multiple of 16 in the image."""
    step = _ALIGNMENT * -(-max(STRIP_PIXELS // width, 4 * margin, 1) // _ALIGNMENT)
    for top in range(0, height, step):
        start = max(top - margin, 0)
        yield slice(start, top + step + margin), slice(top - start, min(top + step, height) - start)
