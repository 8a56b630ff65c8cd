"""Run a convolutional network on an image of any size in bounded memory, with no seams."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import torch
from torch import Tensor

from attacks.valuemetric import Pixels

TILE = 640
"""The longest side of a tile without its margins, in pixels of the image."""


def as_batch(image: Pixels, multiple: int) -> Tensor:
    """8-bit and channels-last, with the edge repeated until both sides are multiples of `multiple`."""
    padding = [(0, -side % multiple) for side in image.shape[:2]]
    return torch.from_numpy(np.pad(image, [*padding, (0, 0)], mode="edge"))[None].permute(0, 3, 1, 2)


def as_levels(values: Tensor) -> Tensor:
    return values.mul(255).round_().clamp_(0, 255).byte()


def as_image(batch: Tensor, like: Pixels) -> Pixels:
    return batch[0, :, : like.shape[0], : like.shape[1]].permute(1, 2, 0).contiguous().numpy()


def _spans(cells: int, longest: int, margin: int) -> Iterator[tuple[slice, slice]]:
    """Even stretches of a side, each with and without its margins."""
    length = math.ceil(cells / math.ceil(cells / longest))
    for start in range(0, cells, length):
        stop = min(cells, start + length)
        yield slice(max(0, start - margin), min(cells, stop + margin)), slice(start, stop)


def _window(spans: tuple[slice, slice], step: int, top: int = 0, left: int = 0) -> tuple[slice, ...]:
    shifted = zip(spans, (top, left), strict=True)
    return (
        slice(None),
        slice(None),
        *(slice((s.start - at) * step, (s.stop - at) * step) for s, at in shifted),
    )


def in_tiles(
    network: Callable[[Tensor], Tensor], batch: Tensor, *, reach: int, cell_in: int, cell_out: int
) -> Tensor:
    """What `network` gives on the whole batch.

    It turns each square of `cell_in` values into one of `cell_out`, and sees `reach` cells beyond it.
    """
    cells = [side // cell_in for side in batch.shape[2:]]
    longest = TILE // max(cell_in, cell_out)
    whole = torch.empty(0)
    for (rows, own_rows), (columns, own_columns) in product(*(_spans(n, longest, reach) for n in cells)):
        tile = network(batch[_window((rows, columns), cell_in)].contiguous(memory_format=torch.channels_last))
        if not whole.numel():
            shape = (1, tile.shape[1], cells[0] * cell_out, cells[1] * cell_out)
            whole = torch.empty(shape, dtype=tile.dtype, memory_format=torch.channels_last)
        own = own_rows, own_columns
        whole[_window(own, cell_out)] = tile[_window(own, cell_out, rows.start, columns.start)]
    return whole
