"""Add the mark where the eye misses it, shaped so that it cancels the photo's own echo in the reader."""

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.pilots import LOCKED, align, best_shift
from latentseal.watermark.lite.tile import FREQUENCIES, draw, shifted, tile_layouts
from latentseal.watermark.lite.view import read_symbols, to_frame, to_luma, whole_frame

_DRAFT_SIDE = 1024  # larger photos are rehearsed on a reduced copy
_ROUNDS = 5
_STRIP_ROWS = 512
_POWER = 0.3
_KNEE = 5.0
_CAP = 100.0
_EXPECTED_DAMAGE = 0.05
_TOLERABLE_ECHO = (0.4, 0.5)  # of the mark's own size, before the next finer layout is taken


def _mask(cover: Pixels) -> NDArray:
    luma = cv2.cvtColor(cover, cv2.COLOR_RGB2GRAY).astype(np.float32)
    variance = np.maximum(cv2.blur(luma * luma, (7, 7)) - cv2.blur(luma, (7, 7)) ** 2, 0)
    mask = cv2.GaussianBlur((np.minimum(variance, _CAP) + _KNEE) ** _POWER, (0, 0), 1.5)
    return mask / np.sqrt(np.mean(mask**2))


def _add(cover: Pixels, pattern: NDArray, gain: float) -> Pixels:
    marked = np.empty_like(cover)
    for top in range(0, len(cover), _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        change = np.rint(np.clip(pattern[rows] * np.float32(gain), -255, 255)).astype(np.int16)
        marked[rows] = cv2.add(cover[rows], cv2.merge([change] * 3), dtype=cv2.CV_8U)
    return marked


def _add_at_psnr(
    cover: Pixels, pattern: NDArray, psnr: float, gain: float, tolerance: float
) -> tuple[Pixels, float]:
    """The cover plus the multiple of `pattern` that gives `psnr`, and that multiple, searched from `gain`."""
    low, high = 0.0, np.inf
    for _ in range(20):
        marked = _add(cover, pattern, gain)
        excess = cv2.PSNR(cover, marked) - psnr
        if abs(excess) <= tolerance:
            break
        low, high = (gain, high) if excess > 0 else (low, gain)
        gain *= 10 ** (min(excess, 6) / 20)
        if not low < gain < high:
            gain = (low + high) / 2
    return marked, gain


def _steer(wanted: NDArray, echo: NDArray, budget: float) -> NDArray:
    """The change of norm `budget` that best turns `echo` into a multiple of `wanted`."""
    direction = wanted / np.linalg.norm(wanted)
    along = np.vdot(direction, echo).real
    stray = echo - along * direction
    size = float(np.linalg.norm(stray)) + 1e-9
    cancelled = np.linspace(0, min(size, budget), 200)
    added = np.sqrt(np.maximum(budget**2 - cancelled**2, 0))
    best = np.argmax((along + added) / np.sqrt((size - cancelled) ** 2 + _EXPECTED_DAMAGE * size**2))
    return added[best] * direction - cancelled[best] / size * stray


def _read(image: Pixels, tiles: tuple[int, int]) -> NDArray:
    return read_symbols(to_frame(to_luma(image)), whole_frame(tiles))[0]


def _choose_layout(echoes: dict[tuple[int, int], NDArray], budget: float) -> tuple[int, int]:
    """Coarse tiles survive blur and compression; fine ones stand out from a busy photo."""
    for tiles, echo in echoes.items():
        if align(echo)[1] >= LOCKED:
            return tiles  # an older mark can be cancelled only in its own layout
    for (tiles, echo), limit in zip(echoes.items(), _TOLERABLE_ECHO, strict=False):
        if np.linalg.norm(echo) <= limit * budget:
            return tiles
    return min(echoes, key=lambda tiles: float(np.linalg.norm(echoes[tiles])))


def add_mark(cover: Pixels, symbols: NDArray, psnr: float) -> Pixels:
    """`cover` with a tile of `symbols` repeated over it, at `psnr`."""
    height, width = cover.shape[:2]
    draft = cv2.resize(
        cover, (min(width, _DRAFT_SIDE), min(height, _DRAFT_SIDE)), interpolation=cv2.INTER_AREA
    )
    budget = np.sqrt(2) * 255 * 10 ** (-psnr / 20)  # the norm of symbols whose pattern has this PSNR
    echoes = {tiles: _read(draft, tiles) for tiles in tile_layouts(height, width)}
    tiles = _choose_layout(echoes, budget)
    echo = echoes[tiles]
    mask = _mask(draft)
    # The reader finds any shift, so take the one at which the photo already looks most like the mark.
    wanted = shifted(symbols, best_shift((echo * symbols.conj())[None], FREQUENCIES)[1])
    gain, sent = 1.0, _steer(wanted, echo / 0.8, budget)
    for _ in range(_ROUNDS):
        marked, gain = _add_at_psnr(draft, mask * draw(sent, mask.shape, tiles), psnr, gain, tolerance=0.3)
        received = _read(marked, tiles)
        transfer = max(np.vdot(sent, received - echo).real / budget**2, 0.05)
        sent = _steer(wanted, received / transfer - sent, budget)
    pattern = draw(sent, (height, width), tiles)
    pattern *= cv2.resize(mask, (width, height))
    return _add_at_psnr(cover, pattern, psnr, gain, tolerance=0.02)[0]
