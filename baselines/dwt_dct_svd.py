"""The DWT-DCT-SVD mark of the `invisible-watermark` package, for all blocks at once.

Each 8x8 block holds one bit in the largest singular value of its 4x4 Haar approximation: a quarter of the
way through a quantisation step for 0, three quarters for 1. The bits repeat in raster order. The scheme's
DCT is an orthogonal change of basis, which moves no singular value, so it is not computed.
"""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.errors import LatentSealError, suggest
from latentseal.protocols import Payloads, Pixels
from latentseal.watermark.strength import match_psnr

_BLOCK = 8
_LARGEST_VALUE = 255 * _BLOCK
# A plane's place in OpenCV's YUV, and the change in RGB that raises it by one level.
_PLANES = {"y": (0, (1.0, 1.0, 1.0)), "u": (1, (0.0, -0.395, 2.032))}
# The steps that a sender may choose and a receiver tries: 0.4 dB apart, for about 30 to 54 dB.
STEPS = (16 * 1.05 ** np.arange(57)).astype(np.float32)
_STEPS_TRIED = 6


def _leading_triplets(pixels: Pixels, plane: int) -> tuple[NDArray, NDArray, NDArray]:
    """Each block's largest singular value (N,), with its left and right vectors (4, N)."""
    rows, columns = pixels.shape[0] // _BLOCK, pixels.shape[1] // _BLOCK
    whole = np.ascontiguousarray(pixels[: rows * _BLOCK, : columns * _BLOCK])
    levels = cv2.extractChannel(cv2.cvtColor(whole, cv2.COLOR_RGB2YUV), plane).astype(np.float32)
    approximation = 2 * cv2.resize(levels, (4 * columns, 4 * rows), interpolation=cv2.INTER_AREA)
    # The small offset gives a black block the vectors of a flat one.
    blocks = approximation.reshape(rows, 4, columns, 4).transpose(1, 3, 0, 2).reshape(4, 4, -1) + 1e-4
    right = np.ones((4, rows * columns), np.float32)
    for _ in range(4):  # blocks are positive, so nearly of rank one: power iteration converges at once
        left = np.einsum("ijn,jn->in", blocks, right)
        left /= np.linalg.norm(left, axis=0)
        right = np.einsum("ijn,in->jn", blocks, left)
        values = np.linalg.norm(right, axis=0)
        right /= values
    return values, left, right


def _moves(values: NDArray, ones: NDArray, step: float) -> NDArray:
    """How far each value is from the nearest one that stands for its bit and that pixels can reach."""
    phase = np.where(ones, 0.75, 0.25)
    cells = np.clip(np.rint(values / step - phase), 0, np.floor(_LARGEST_VALUE / step - phase))
    return ((cells + phase) * step - values).astype(np.float32)


class DwtDctSvdChannel:
    """`reach` is the share of the way that a value goes to its lattice point: less buys a coarser lattice."""

    def __init__(self, bits: int = 256, plane: str = "y", reach: float = 0.7) -> None:
        if plane not in _PLANES:
            raise LatentSealError(f"Unknown plane '{plane}'. {suggest(str(plane), _PLANES)}")
        if bits < 1 or not 0.5 < reach <= 1:
            raise LatentSealError(
                "DWT-DCT-SVD needs bits of at least 1, and a reach above 0.5 and at most 1."
            )
        self._bits = bits
        self._reach = reach
        self._plane, direction = _PLANES[plane]
        self._direction = np.array(direction, np.float32)

    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[Pixels]:
        if payloads.shape[1] != self._bits:
            raise LatentSealError(
                f"The channel has bits: {self._bits}, but the payload has {payloads.shape[1]}."
            )
        return [
            self._mark(pixels, payload > 0, psnr) for pixels, payload in zip(images, payloads, strict=True)
        ]

    def extract(self, images: Sequence[Pixels]) -> Payloads:
        return np.array([self._read(pixels) for pixels in images], np.float32).reshape(-1, self._bits)

    def _mark(self, cover: Pixels, ones: NDArray, psnr: float) -> Pixels:
        rows, columns = cover.shape[0] // _BLOCK, cover.shape[1] // _BLOCK
        if rows * columns < self._bits:
            side = _BLOCK * math.ceil(math.sqrt(self._bits))
            raise LatentSealError(
                f"DWT-DCT-SVD needs {self._bits} blocks of 8x8 pixels: at least {side}x{side}."
            )
        values, left, right = _leading_triplets(cover, self._plane)
        block_ones = np.resize(ones, len(values))
        # The transforms are orthonormal, so a value's squared move is its block's squared error.
        budget = cover.size * 255**2 / 10 ** (psnr / 10) / np.square(self._direction).sum()
        distances = np.array([np.linalg.norm(_moves(values, block_ones, step)) for step in STEPS])
        attempts = []
        # On a flat image a wrong step can fit as well as the right one, so the mark is read back.
        for step in STEPS[np.argsort(np.abs(self._reach * distances - math.sqrt(budget)))[:_STEPS_TRIED]]:
            change = self._reach * _moves(values, block_ones, step) * left[:, None] * right[None] / 2
            tiled = change.reshape(4, 4, rows, columns).transpose(2, 0, 3, 1).reshape(4 * rows, 4 * columns)
            marked = cover.astype(np.float32)
            marked[: rows * _BLOCK, : columns * _BLOCK] += (
                tiled.repeat(2, axis=0).repeat(2, axis=1)[..., None] * self._direction
            )
            image = match_psnr(cover, marked, psnr)
            errors = np.count_nonzero((self._read(image) > 0) != ones)
            attempts.append((errors, image))
            if not errors:
                break
        return min(attempts, key=lambda attempt: attempt[0])[1]

    def soft_bits_by_step(self, pixels: Pixels) -> NDArray:
        """(steps, bits): each bit's mean vote, in -1..1, if the sender chose that one of STEPS."""
        if min(pixels.shape[:2]) < _BLOCK:
            return np.zeros((len(STEPS), self._bits), np.float32)
        values = _leading_triplets(pixels, self._plane)[0]
        # A value of zero votes for neither bit, so it can fill the last repetition.
        repeated = np.pad(values, (0, -len(values) % self._bits)).reshape(-1, self._bits)
        return np.stack([np.sin(repeated * np.float32(-2 * np.pi / step)).mean(axis=0) for step in STEPS])

    def _read(self, pixels: Pixels) -> NDArray:
        soft = self.soft_bits_by_step(pixels)
        # Votes that all bits share count for less: flat areas and JPEG's own lattice cast those.
        return soft[np.argmax(soft.var(axis=1) + 0.25 * soft.mean(axis=1) ** 2)]
