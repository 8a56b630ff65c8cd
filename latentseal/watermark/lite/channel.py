"""The `lite` channel: 256 real values in any photo, with no training."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from latentseal.errors import LatentSealError
from latentseal.protocols import Payloads, Pixels
from latentseal.watermark.lite.embed import add_mark
from latentseal.watermark.lite.embed_two import STRONG_BELOW, add_faint_mark, add_strong_mark
from latentseal.watermark.lite.search import find_symbols, unmoved_symbols
from latentseal.watermark.lite.tile import PAYLOAD_SIZE, to_payload, to_symbols
from latentseal.watermark.strength import OwnStrength

SMALLEST_SIDE = 128
_SMALLEST_READABLE_SIDE = 32


def _unit(vector: NDArray) -> NDArray:
    return vector / (np.linalg.norm(vector) or 1)


class LiteChannel:
    """Carries the direction of a 256-D vector. Extraction gives a unit vector, or zeros for a blank image."""

    def __init__(self, version: int = 2) -> None:
        """`version` is that of the marks that it writes. It reads both."""
        if version not in (1, 2):
            raise LatentSealError(f"The lite mark has versions 1 and 2, not {version!r}.")
        self.version = version
        self.chooses_strength = version > 1

    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[Pixels]:
        vectors = np.asarray(payloads, np.float64)
        if vectors.shape != (len(images), PAYLOAD_SIZE):
            raise LatentSealError(
                f"The lite channel takes {PAYLOAD_SIZE} values per image, "
                f"but got payloads of shape {vectors.shape} for {len(images)} images."
            )
        if not (np.isfinite(vectors).all() and vectors.any(axis=1).all()):
            raise LatentSealError("A payload must be finite and not all zeros.")
        for image in images:
            height, width = image.shape[:2]
            if min(height, width) < SMALLEST_SIDE:
                raise LatentSealError(
                    f"The image is {width}x{height} pixels; "
                    f"the smallest that can be marked is {SMALLEST_SIDE}x{SMALLEST_SIDE}."
                )
        return [
            self._add(np.ascontiguousarray(image), to_symbols(_unit(vector)), psnr)
            for image, vector in zip(images, vectors, strict=True)
        ]

    def _add(self, cover: Pixels, symbols: NDArray, psnr: float) -> Pixels:
        if self.version == 1:
            return add_mark(cover, symbols, psnr)
        if isinstance(psnr, OwnStrength):
            return add_faint_mark(cover, symbols, None, psnr.reserve)
        if psnr <= STRONG_BELOW:
            return add_strong_mark(cover, symbols, psnr)
        return add_faint_mark(cover, symbols, psnr)

    def extract(self, images: Sequence[Pixels]) -> Payloads:
        payloads = np.zeros((len(images), PAYLOAD_SIZE), np.float32)
        for payload, image in zip(payloads, images, strict=True):
            if min(image.shape[:2]) >= _SMALLEST_READABLE_SIDE:
                payload[:] = _unit(to_payload(find_symbols(image)))
        return payloads

    def unmoved_readings(self, image: Pixels) -> Iterator[Payloads]:
        """Batches of one, cheapest first. A lost mark is not searched for, which saves most of the time."""
        return (_unit(to_payload(symbols))[None].astype(np.float32) for symbols in unmoved_symbols(image))
