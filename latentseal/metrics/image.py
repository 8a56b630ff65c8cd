"""Score an image against its cover, and the JPEG to set beside a mark."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from PIL import Image

from latentseal import assets
from latentseal.errors import LatentSealError, suggest
from latentseal.metrics.catalog import METRICS
from latentseal.protocols import Pixels
from latentseal.watermark.strength import measure_psnr

_LARGEST_REMEMBERED_PIXELS = 2**20


class _Model(Protocol):
    def analyse(self, image: Pixels) -> Iterator[Any]:
        """What depends on one image alone, a strip at a time."""

    def compare(self, pairs: Iterable[tuple[Any, Any]]) -> float:
        """The score, from the cover's and the image's strips."""


class Scorer:
    """Loads each metric on first use, and remembers its analysis of the last cover.

    `lpips_weights` is the folder of the asset `lpips-alexnet`, or a file of torchvision's AlexNet weights.
    `cvvdp_calibration` is the folder of the asset `cvvdp-calibration`. By default both are located.
    """

    def __init__(self, lpips_weights: Path | None = None, cvvdp_calibration: Path | None = None) -> None:
        self._lpips_weights, self._cvvdp_calibration = lpips_weights, cvvdp_calibration
        self._models: dict[str, _Model] = {}
        self._cover = np.empty(0, np.uint8)
        self._analyses: dict[str, list[Any]] = {}

    def score(self, cover: Pixels, image: Pixels, metrics: Sequence[str]) -> dict[str, float]:
        for name in metrics:
            if name not in METRICS:
                raise LatentSealError(f"Unknown metric '{name}'. {suggest(name, METRICS)}")
        if cover.shape != image.shape or cover.shape[2:] != (3,) or not cover.dtype == image.dtype == "uint8":
            raise LatentSealError(
                "Visibility is scored on two 8-bit RGB images of one size, "
                f"not {cover.dtype} {cover.shape} and {image.dtype} {image.shape}."
            )
        return {name: self._score(name, cover, image) for name in metrics}

    def _score(self, name: str, cover: Pixels, image: Pixels) -> float:
        if min(cover.shape[:2]) < METRICS[name].smallest_side:
            return math.nan
        if name == "psnr":
            return measure_psnr(cover, image)
        if name not in self._models:
            self._models[name] = self._load(name)
        model = self._models[name]
        return model.compare(zip(self._analyse_cover(name, cover), model.analyse(image), strict=True))

    def _analyse_cover(self, name: str, cover: Pixels) -> Iterable[Any]:
        if cover.size > 3 * _LARGEST_REMEMBERED_PIXELS:
            return self._models[name].analyse(cover)
        if not np.array_equal(cover, self._cover):
            self._cover, self._analyses = cover.copy(), {}
        if name not in self._analyses:
            self._analyses[name] = list(self._models[name].analyse(self._cover))
        return self._analyses[name]

    def _load(self, name: str) -> _Model:
        if name == "lpips":
            from latentseal.metrics.lpips import Lpips

            return Lpips(assets.locate("lpips-alexnet", path=self._lpips_weights))
        if name == "cvvdp":
            from latentseal.metrics.cvvdp import ColorVideoVdp

            return ColorVideoVdp(assets.locate("cvvdp-calibration", path=self._cvvdp_calibration))
        if name == "ssimulacra2":
            from latentseal.metrics.ssimulacra2 import Ssimulacra2

            return Ssimulacra2()
        from latentseal.metrics.ssim import Ssim

        return Ssim()


def jpeg_yardstick(cover: Pixels) -> Pixels:
    """The cover after JPEG at quality 90, with colour at full resolution (4:4:4)."""
    file = io.BytesIO()
    Image.fromarray(cover).save(file, "JPEG", quality=90, subsampling=0)
    return np.array(Image.open(file))
