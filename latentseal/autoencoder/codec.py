"""LatentSeal's codec: any text autoencoder, the secret rotation and the confidence score."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from latentseal.confidence import log10_p_value
from latentseal.errors import LatentSealError
from latentseal.protocols import Extraction, Key, Payloads, PayloadSpec
from latentseal.rotation import haar_rotation

PAPER_THRESHOLD = 154.94
"""The paper's operating point that rejects 99% of its wrong messages on PixMo-Cap."""


class Autoencoder(Protocol):
    """Text to a unit vector and back. It never sees the key."""

    def fit(self, text: str) -> str:
        """The longest prefix of `text` that it carries."""

    def encode(self, texts: Sequence[str]) -> Payloads:
        """(batch, dimension) unit vectors, for any texts, empty ones included."""

    def decode(self, latents: Payloads) -> list[str]:
        """One text per unit vector."""


def unit_rows(rows: NDArray) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The rows that have a direction, scaled to length 1, and a mask that says which they are."""
    rows = np.asarray(rows, np.float64)
    peak = np.abs(rows).max(axis=1, keepdims=True)
    usable = (np.isfinite(peak) & (peak > 0))[:, 0]
    scaled = rows[usable] / peak[usable]
    return scaled / np.linalg.norm(scaled, axis=1, keepdims=True), usable


def _rotate(rows: NDArray, rotation: NDArray) -> Payloads:
    # Unlike a BLAS product, einsum rounds a row the same way in any batch and on any thread count.
    return np.einsum("ij,bj->bi", rotation, rows).astype(np.float32)


class LatentCodec:
    """A keyed `Codec`. Confidence is -log10 of the p-value, or 0 if the text fails the idempotence test."""

    def __init__(
        self,
        autoencoder: Autoencoder,
        payload: PayloadSpec | None = None,
        *,
        threshold: float = PAPER_THRESHOLD,
        two_sided: bool = True,
    ) -> None:
        """Messages are trusted above `threshold`. A `payload` is checked against the autoencoder."""
        self.autoencoder = autoencoder
        self.threshold = threshold
        self.two_sided = two_sided
        self.dimension = autoencoder.encode([""]).shape[1]
        if payload is not None and payload != PayloadSpec("vector", self.dimension):
            raise LatentSealError(
                f"This autoencoder needs the payload {{kind: vector, size: {self.dimension}}}, "
                f"not {{kind: {payload.kind}, size: {payload.size}}}."
            )

    def fit(self, text: str) -> str:
        return self.autoencoder.fit(text)

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        rotation = haar_rotation(key, self.dimension)
        latents = self.autoencoder.encode(texts) if len(texts) else np.empty((0, self.dimension))
        return _rotate(latents, rotation)

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        rotation = haar_rotation(key, self.dimension)
        if not len(soft):
            return []
        if np.shape(soft)[1:] != (self.dimension,):
            raise LatentSealError(f"Expected rows of {self.dimension} values, not shape {np.shape(soft)}.")
        received, usable = unit_rows(soft)
        found = iter(self.read(_rotate(received, rotation.T)) if usable.any() else ())
        return [next(found) if row_is_usable else Extraction("", 0.0, False) for row_is_usable in usable]

    def read(self, latents: Payloads) -> list[Extraction]:
        """Decode and judge unit vectors whose rotation has been undone."""
        return self.judge(latents, self.autoencoder.decode(latents))

    def judge(self, latents: Payloads, texts: Sequence[str]) -> list[Extraction]:
        """The paper's two steps: the idempotence test, then the p-value of the cosine."""
        clean = self.autoencoder.encode(texts)
        idempotent = [
            again == text for again, text in zip(self.autoencoder.decode(clean), texts, strict=True)
        ]
        sent, received = clean.astype(np.float64), latents.astype(np.float64)
        lengths = np.linalg.norm(sent, axis=1) * np.linalg.norm(received, axis=1)
        log_p = log10_p_value((sent * received).sum(axis=1) / lengths, self.dimension, self.two_sided)
        scores = np.where(idempotent, np.abs(log_p), 0.0).tolist()
        return [
            Extraction(text, score, passed and score > self.threshold)
            for text, score, passed in zip(texts, scores, idempotent, strict=True)
        ]
