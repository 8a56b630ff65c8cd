"""ColorVideoVDP (Mantiuk et al., 2024) for still images, on its display `standard_fhd`."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from latentseal.errors import LatentSealError
from latentseal.metrics.image import StripMetric
from latentseal.metrics.light import linear_planes, mix, power
from latentseal.protocols import Pixels
from latentseal.support.strips import strips

# 24 inches and 1920x1080 at 0.6 m; 200 cd/m2 at a contrast of 1000; 0.5% of 250 lux reflected.
_PIXEL_METRES = 24 * 0.0254 / math.hypot(1920, 1080)
_PIXELS_PER_DEGREE = 1 / math.degrees(2 * math.atan(_PIXEL_METRES / 2 / 0.6))
_PEAK, _BLACK, _REFLECTED = 200, 0.2, 0.005 * 250 / math.pi
_RGB_TO_XYZ = [
    [0.4124564, 0.3575761, 0.1804375],
    [0.2126729, 0.7151522, 0.072175],
    [0.0193339, 0.119192, 0.9503041],
]
_XYZ_TO_LMS = [
    [0.187596268556126, 0.585168649077728, -0.026384263306304],
    [-0.133397430663221, 0.405505777260049, 0.034502127690364],
    [0.000244379021663, -0.000542995890619, 0.019406849066323],
]
_LMS_TO_DKL = [[1, 1, 0], [1, -2.311130179947035, 0], [-1, -1, 50.977571328718781]]
_RGB_TO_DKL = np.array(_LMS_TO_DKL) @ _XYZ_TO_LMS @ _RGB_TO_XYZ
# In cycles per degree, down to the first at or below 0.2.
_BAND_FREQUENCIES = [_PIXELS_PER_DEGREE / 2 * share for share in (1, *(0.3228 / 2**k for k in range(6)))]
_BASE_FREQUENCY = 0.1
_CHANNEL_GAINS = np.array([1, 1.45, 1], np.float32)[:, None, None]
_TAPS = np.array([0.05, 0.25, 0.4, 0.25, 0.05], np.float32)
_MASK_SIGMA, _MASK_REACH = 3, 6
_MARGIN = 16
_EPSILON = 1e-5
_LINEAR_BELOW = 0.1


@dataclass
class _Band:
    """A strip of one level of the contrast pyramid."""

    frequency: float
    contrast: NDArray
    luminance: NDArray
    rows: slice
    masks_spread: bool = False
    sensitivity: NDArray | None = None


def _reduce(plane: NDArray, odd_height: bool) -> NDArray:
    half = cv2.sepFilter2D(plane, -1, _TAPS, _TAPS, borderType=cv2.BORDER_REFLECT)[::2, ::2]
    # The reference pads the right edge by the parity of the height, and its scores are the standard.
    if surplus := odd_height - plane.shape[1] % 2:
        edge = cv2.filter2D(plane[:, -2:].copy(), -1, _TAPS[:, None], borderType=cv2.BORDER_REFLECT)[::2]
        half[:, -1] += surplus * (edge[:, 1] * (_TAPS[3] - _TAPS[4]) + edge[:, 0] * _TAPS[4])
    return half


def _expand(half: NDArray, height: int, width: int) -> NDArray:
    spaced = np.zeros((2 * len(half) + 4, 2 * half.shape[1] + 4), np.float32)
    spaced[::2, ::2] = cv2.copyMakeBorder(half, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
    return cv2.sepFilter2D(spaced, -1, 2 * _TAPS, 2 * _TAPS)[2 : 2 + height, 2 : 2 + width]


def _soft_power(values: NDArray, exponent: float | NDArray) -> NDArray:
    return power(values + _EPSILON, exponent) - _EPSILON**exponent


def _norm(values: NDArray, exponent: float) -> NDArray:
    return _soft_power(_soft_power(values, exponent).sum(axis=0, keepdims=True), 1 / exponent)[0]


class ColorVideoVdp(StripMetric):
    def __init__(self, calibration: str | Path) -> None:
        calibration = Path(calibration)
        try:
            self._fitted = json.loads((calibration / "cvvdp_parameters.json").read_bytes())
            table = json.loads((calibration / "csf_lut_weber_fixed_size.json").read_bytes())
        except (OSError, ValueError) as error:
            raise LatentSealError(f"{calibration} does not hold ColorVideoVDP's calibration.") from error
        self._log_luminances = np.log10(table["L_bkg"])
        self._log_sensitivities = {
            frequency: [
                [np.interp(math.log10(frequency), np.log10(table["rho"]), row) for row in table[channel]]
                for channel in ("o0_c1", "o0_c2", "o0_c3")
            ]
            for frequency in (*_BAND_FREQUENCIES, _BASE_FREQUENCY)
        }
        self._cross_masking = np.exp2(self._fitted["xcm_weights"]).reshape(4, 4)[:3, :3].T
        self._mask_exponents = np.array(self._fitted["mask_q"][:3], np.float32)[:, None, None]

    def analyse(self, image: Pixels) -> Iterator[_Band]:
        height, width = image.shape[:2]
        level = None
        for frequency in _BAND_FREQUENCIES[: min(height, width).bit_length() - 2]:
            halves = []
            for outer, rows in strips(height, width, _MARGIN):
                planes = self._on_display(image[outer]) if level is None else level[:, outer]
                half = np.stack([_reduce(plane, height % 2 == 1) for plane in planes])
                halves.append(half[:, rows.start // 2 : (rows.stop + 1) // 2])
                smooth = np.stack([_expand(plane, *planes.shape[1:]) for plane in half])
                luminance = np.maximum(smooth[0], 0.01)
                contrast = np.subtract(planes, smooth, out=smooth)
                contrast *= (1 if level is None else 2) / luminance
                yield _Band(frequency, contrast, luminance, rows, min(height, width) > _MASK_REACH)
            level = np.concatenate(halves, axis=1)
            height, width = level.shape[1:]
        assert level is not None
        luminance = level[0].mean(keepdims=True)
        yield _Band(_BASE_FREQUENCY, level / luminance, luminance, slice(None))

    def compare(self, pairs: Iterable[tuple[_Band, _Band]]) -> float:
        fitted = self._fitted
        sums: dict[float, NDArray] = defaultdict(lambda: np.zeros(4))
        for cover, image in pairs:
            seen = self._seen_difference(cover, image)[:, cover.rows] + _EPSILON
            sums[cover.frequency] += [*np.square(seen, out=seen).sum(axis=(1, 2)), seen[0].size]
        bands = np.array([_soft_power(total[:3] / total[3] - _EPSILON**2, 0.5) for total in sums.values()])
        bands[-1] *= fitted["baseband_weight"][:3]
        bands[:, 1:] *= fitted["ch_chrom_w"]
        pooled = float(_norm(_norm(bands, fitted["beta_sch"]), fitted["beta_tch"])) * fitted["image_int"]
        return 10 - fitted["jod_a"] * pooled * max(pooled, _LINEAR_BELOW) ** (fitted["jod_exp"] - 1)

    @staticmethod
    def _on_display(image: Pixels) -> NDArray:
        return mix(_RGB_TO_DKL, linear_planes(image) * (_PEAK - _BLACK) + (_BLACK + _REFLECTED))

    def _sensitivity(self, band: _Band) -> NDArray:
        grid = self._log_luminances
        place = (np.log(band.luminance) / math.log(10) - float(grid[0])) / float(grid[1] - grid[0])
        below = np.floor(place).clip(0, len(grid) - 2)
        index, share = below.astype(np.intp), place - below
        table = (
            np.array(self._log_sensitivities[band.frequency]) + self._fitted["sensitivity_correction"] / 20
        )
        table = (table * math.log(10)).astype(np.float32)
        return np.exp(table.take(index, axis=1) + np.diff(table).take(index, axis=1) * share)

    def _seen_difference(self, cover: _Band, image: _Band) -> NDArray:
        if cover.sensitivity is None:
            cover.sensitivity = self._sensitivity(cover)
        difference = np.abs(image.contrast - cover.contrast)
        if cover.frequency == _BASE_FREQUENCY:
            return difference * cover.sensitivity
        gain = cover.sensitivity * _CHANNEL_GAINS
        difference *= gain
        shared = np.minimum(np.abs(image.contrast), np.abs(cover.contrast))
        shared *= gain
        for plane in shared if cover.masks_spread else ():
            plane[:] = cv2.GaussianBlur(plane, (2 * _MASK_REACH + 1,) * 2, _MASK_SIGMA)
        shared *= 10 ** self._fitted["mask_c"]
        masking = mix(self._cross_masking, _soft_power(shared, self._mask_exponents))
        response = _soft_power(difference, self._fitted["mask_p"])
        # Masking divides the response, which then saturates softly at 10 ** d_max.
        masking += 1
        masking += response * 10 ** -self._fitted["d_max"]
        return np.divide(response, masking, out=response)
