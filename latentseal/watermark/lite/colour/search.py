"""Find a mark by its colour: as it lies, by its beacon, or by its repeats."""

from collections.abc import Iterator, Sequence
from itertools import islice

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.protocols import Pixels
from latentseal.watermark.lite.colour.anchor import anchored
from latentseal.watermark.lite.colour.beacon import guesses
from latentseal.watermark.lite.colour.flow import unwarped
from latentseal.watermark.lite.colour.homography import Fit, fit_homography
from latentseal.watermark.lite.colour.layers import to_planes
from latentseal.watermark.lite.colour.reading import Frames, Reading, canvases, read
from latentseal.watermark.lite.lattice import CLEAR_LATTICE, FAINT_LATTICE, lattice_view, quiet_spectrum
from latentseal.watermark.lite.pilots import LOCKED
from latentseal.watermark.lite.refine import refine
from latentseal.watermark.lite.suppress import split
from latentseal.watermark.lite.tile import TILE_COUNTS
from latentseal.watermark.lite.view import FRAME, View, project, reduced, to_frame, whole_frame

_CLEAN, _GOOD, _PROMISING = 0.93, 0.85, 0.62  # locks
_FAINT, _CLEAR = 40.0, 75.0  # strengths of a beacon: one worth a reading, and one that chance does not give
_FITS, _STEPS = 6, 4
_SETTLED, _ASTRAY = 0.04, 4.0  # lengths of a step, in canvas samples


def _lock(reading: Reading) -> float:
    return reading.lock


def _refined(reading: Reading) -> Reading:
    best = reading
    for _ in range(_STEPS):
        view, moved = refine(reading.view, reading.clearest.raw, reading.clearest.residue)
        if not _SETTLED < moved < _ASTRAY:
            break
        reading = read(reading.frames, view)
        if reading.lock > best.lock - 0.01:  # the lock is noisier than the step
            best = reading
    return best


def _fits(planes: Sequence[NDArray], aspect: float) -> list[Fit]:
    """The strongest two, or the strongest alone if it is clear."""
    fits = []
    for guess in islice(guesses(planes, aspect), _FITS):
        fit = fit_homography(guess)
        if fit.strength > _FAINT and abs(np.linalg.det(fit.matrix)) > 1e-3:
            fits.append(fit)
        if fit.strength > 2 * _CLEAR:
            break
    fits.sort(key=lambda fit: -fit.strength)
    return fits[: 1 if fits and fits[0].strength > _CLEAR else 2]


class ColourSearch:
    def __init__(self, image: Pixels) -> None:
        self._aspect = image.shape[1] / image.shape[0]
        self._planes = to_planes(reduced(image))
        self._plain = Frames(*map(to_frame, self._planes[:2]))
        self.is_grey = max(cv2.norm(plane, cv2.NORM_INF) for plane in self._planes[1:]) < 0.1

    def through(self, view: View) -> Reading:
        return read(self._plain, view)

    def by_beacon(self) -> Iterator[Reading]:
        for fit in _fits(self._planes, self._aspect):
            yield self._follow(fit)

    def by_lattice(self) -> Iterator[Reading]:
        """Dense texture may hide the beacon and the repeats in brightness, and not the repeats in colour."""
        count = TILE_COUNTS[-1]
        spectrum = quiet_spectrum(split(canvases(self._plain, whole_frame((count, count)))[1]))
        view, score = lattice_view(self._plain.blue, self._aspect, count, spectrum)
        if score >= FAINT_LATTICE:
            reading = self.through(view)
            yield _refined(reading) if score >= CLEAR_LATTICE or reading.lock >= _PROMISING else reading

    def _follow(self, fit: Fit) -> Reading:
        origin = project(fit.matrix, fit.middle[None])[0] - 0.5
        frames = self._rectified(np.block([[np.eye(2), -origin[:, None]], [0, 0, 1]]) @ fit.matrix)
        rough = []
        for count in reversed(TILE_COUNTS):
            rough.append(read(frames, whole_frame((count, count))))
            if rough[-1].lock >= LOCKED:
                rough = rough[-1:]
                break
        best = max(rough, key=_lock)
        # Under a clear beacon there is a mark, so even a reading no better than chance is worth the work.
        for reading in sorted(rough, key=_lock, reverse=True):
            if reading.lock < _CLEAN and (reading.lock >= _PROMISING or fit.strength > _CLEAR):
                again = read(self._rectified(anchored(reading, fit, origin)), reading.view)
                reading = _refined(again if again.lock > reading.lock - 0.03 else reading)
            best = reading if reading.view.tiles == best.view.tiles else max(best, reading, key=_lock)
            if best.lock >= LOCKED:
                break
        if best.lock < _GOOD and fit.strength > _CLEAR:
            # Each step fits the noise a little, so a small gain is none.
            best = warped if (warped := unwarped(best)).lock > best.lock + 0.07 else best
        return best

    def _rectified(self, to_photo: NDArray) -> Frames:
        height, width = self._planes[0].shape
        to_pixels = np.array([[width, 0, (width - 1) / 2], [0, height, (height - 1) / 2], [0, 0, 1]])
        from_frame = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, FRAME]])
        warp, size = to_pixels @ np.linalg.inv(to_photo) @ from_frame, (FRAME, FRAME)
        flags = cv2.WARP_INVERSE_MAP
        luma, blue = (
            cv2.warpPerspective(
                plane, warp, size, flags=flags | cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
            )
            for plane in self._planes[:2]
        )
        return Frames(
            luma, blue, cv2.warpPerspective(np.ones((height, width), np.uint8), warp, size, flags=flags)
        )
