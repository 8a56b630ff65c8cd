"""11x11 convolutions as products of spectra, over overlapping tiles.

The Fourier transforms are small matrix products. With the channels last these run at the speed of BLAS,
and leave each frequency's channels side by side, ready to be mixed.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

REACH = 5
_TILE = 32
_STEP = _TILE - 2 * REACH
_HALF = _TILE // 2 + 1  # a real tile's other frequencies mirror these


def _as_real(matrix: NDArray) -> NDArray:
    """(rows, 2, columns, 2): how a complex matrix acts on real and imaginary parts."""
    blocks = np.array([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]], np.float32)
    return blocks.transpose(2, 0, 3, 1)


_DFT = np.fft.fft(np.eye(_TILE))
_INVERSE = _DFT.conj()[:_STEP] / _TILE
_DOWN = _as_real(_DFT[:_HALF])[..., 0].reshape(2 * _HALF, _TILE).copy()
_ACROSS = _as_real(_DFT).reshape(2 * _TILE, 2 * _TILE)
_BACK_ACROSS = _as_real(_INVERSE).swapaxes(0, 1).reshape(2, 1, _STEP, 2 * _TILE).copy()
_BACK_UP = _as_real(_INVERSE[:, :_HALF] * [1, *[2] * (_HALF - 2), 1])[:, 0].reshape(_STEP, 2 * _HALF)


class Convolution:
    """torch's Conv2d with zero padding, on (height, width, channels)."""

    def __init__(self, kernel: NDArray, bias: NDArray) -> None:
        spectrum = np.fft.rfft2(kernel.T, (_TILE, _TILE), axes=(0, 1)).conj().swapaxes(0, 1)
        real, imaginary = spectrum.real, spectrum.imag
        self._mixing = np.ascontiguousarray(np.block([[real, imaginary], [-imaginary, real]]), np.float32)
        self._bias = bias

    def bands(self, image: NDArray) -> Iterator[tuple[slice, NDArray]]:
        """The result, in bands of rows that are small enough to stay in the processor's cache."""
        height, width, inputs = image.shape
        tiles, outputs = -(-width // _STEP), len(self._bias)
        padded = np.zeros((_TILE, tiles * _STEP + 2 * REACH, inputs), np.float32)
        bias = np.tile(self._bias, (width, 1))
        mixed = np.empty((_HALF, tiles, _TILE, 2 * outputs), np.float32)
        for top in range(0, height, _STEP):
            rows, first = image[max(top - REACH, 0) : top + _STEP + REACH], max(REACH - top, 0)
            padded[first : first + len(rows), REACH : REACH + width] = rows
            padded[first + len(rows) :] = 0
            columns = (_DOWN @ padded.reshape(_TILE, -1)).reshape(_HALF, 2, -1, inputs)
            columns = columns.swapaxes(1, 2).reshape(_HALF, -1, inputs)
            windows = sliding_window_view(columns, 2 * _TILE, axis=1)[:, :: 2 * _STEP].swapaxes(2, 3)
            spectra = (_ACROSS @ windows).reshape(_HALF, tiles, _TILE, 2 * inputs)
            np.matmul(spectra.swapaxes(1, 2), self._mixing, out=mixed.swapaxes(1, 2))
            columns = _BACK_ACROSS @ mixed.reshape(_HALF, 1, tiles, 2 * _TILE, outputs)
            band = (_BACK_UP @ columns.reshape(2 * _HALF, -1)).reshape(_STEP, -1, outputs)
            band = band[: height - top, :width]
            band += bias
            yield slice(top, top + _STEP), band
