"""Score an image against its cover, and make the JPEG that a mark is set beside."""

import io
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from latentseal import assets
from latentseal.cards.building import build_part
from latentseal.cards.references import map_references
from latentseal.cards.schema import MetricPart
from latentseal.errors import LatentSealError, suggest
from latentseal.metrics.catalog import IMAGE_METRICS, built_in
from latentseal.protocols import Pixels
from latentseal.watermark.strength import measure_psnr

_LARGEST_REMEMBERED_PIXELS = 2**20


class Psnr:
    def __call__(self, covers: Sequence[Pixels], marked: Sequence[Pixels]) -> list[float]:
        return [*map(measure_psnr, covers, marked)]


class StripMetric(ABC):
    """Works a strip at a time, and remembers its analysis of the last cover, which a search scores often."""

    _last: tuple[Pixels, Sequence[Any]] = (np.empty(0, np.uint8), ())
    """A cover and its analysis. They are replaced together, since several threads may score at once."""

    @abstractmethod
    def analyse(self, image: Pixels) -> Iterator[Any]:
        """What depends on one image alone."""

    @abstractmethod
    def compare(self, pairs: Iterable[tuple[Any, Any]]) -> float:
        """The score, from the cover's and the image's strips."""

    def __call__(self, covers: Sequence[Pixels], marked: Sequence[Pixels]) -> list[float]:
        return [
            self.compare(zip(self._analyse_cover(cover), self.analyse(image), strict=True))
            for cover, image in zip(covers, marked, strict=True)
        ]

    def _analyse_cover(self, cover: Pixels) -> Iterable[Any]:
        if cover.size > 3 * _LARGEST_REMEMBERED_PIXELS:
            return self.analyse(cover)
        last_cover, analysis = self._last
        if not np.array_equal(cover, last_cover):
            copy = cover.copy()
            analysis = list(self.analyse(copy))
            self._last = copy, analysis
        return analysis


def with_own_assets(part: MetricPart, own: Mapping[str, Path | None]) -> MetricPart:
    """Replace the metric's references to assets by their paths. `own` has the user's copy of some."""
    args = map_references(part.args, lambda _, name: str(assets.locate(name, path=own.get(name))))
    return part.model_copy(update={"args": args})


class Scorer:
    """The project's image metrics, each loaded on first use.

    `lpips_weights` is the folder of the asset `lpips-alexnet`, or a file of torchvision's AlexNet weights.
    `cvvdp_calibration` is the folder of the asset `cvvdp-calibration`. By default both are located.
    """

    def __init__(self, lpips_weights: Path | None = None, cvvdp_calibration: Path | None = None) -> None:
        self._own = {"lpips-alexnet": lpips_weights, "cvvdp-calibration": cvvdp_calibration}
        self._built: dict[str, Any] = {}

    def score(self, cover: Pixels, image: Pixels, metrics: Sequence[str]) -> dict[str, float]:
        for name in metrics:
            if name not in IMAGE_METRICS:
                raise LatentSealError(f"Unknown metric '{name}'. {suggest(name, IMAGE_METRICS)}")
        if cover.shape != image.shape or cover.shape[2:] != (3,) or not cover.dtype == image.dtype == "uint8":
            raise LatentSealError(
                "Image quality is scored on two 8-bit RGB images of one size, "
                f"not {cover.dtype} {cover.shape} and {image.dtype} {image.shape}."
            )
        return {name: self._score(name, cover, image) for name in metrics}

    def metric(self, name: str) -> Any:
        """An instance of the card's class."""
        if name not in self._built:
            self._built[name] = build_part(with_own_assets(built_in(name).metric, self._own))
        return self._built[name]

    def _score(self, name: str, cover: Pixels, image: Pixels) -> float:
        is_too_small = min(cover.shape[:2]) < built_in(name).metric.smallest_side
        return math.nan if is_too_small else self.metric(name)([cover], [image])[0]


def jpeg_reference(cover: Pixels) -> Pixels:
    """The cover after JPEG at quality 90, with colour at full resolution (4:4:4)."""
    file = io.BytesIO()
    Image.fromarray(cover).save(file, "JPEG", quality=90, subsampling=0)
    return np.array(Image.open(file))
