"""What a method, a codec and a channel must do. Everything takes batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
"""One RGB image, (height, width, 3)."""

Payloads = NDArray[np.float32]
"""(batch, size). Sent: unit vectors, or bits as -1 and +1. Received: soft values on any scale."""

Key = str | bytes


@dataclass(frozen=True)
class PayloadSpec:
    """What passes between a codec and a channel."""

    kind: Literal["vector", "bits"]
    size: int


class Extraction(NamedTuple):
    """A decoded message. `confidence` grows with certainty, and is None if the method has no score."""

    text: str
    confidence: float | None
    trusted: bool


class Codec(Protocol):
    """Text to payload and back, under a key. Built as `Class(payload=PayloadSpec, **card_args)`."""

    def fit(self, text: str) -> str:
        """The longest prefix of `text` that comes back exactly from a clean payload."""

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        """One payload per text. Of a text that is too long, it carries what it can."""

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        """One result per row, whatever the row holds."""


class Channel(Protocol):
    """Payload into an image and out again. Built as `Class(**card_args)`; it never sees the key."""

    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> Sequence[NDArray]:
        """Marked images on the 0-255 scale, uint8 or float. The caller rescales any that miss `psnr`."""

    def extract(self, images: Sequence[Pixels]) -> Payloads:
        """Soft values, never decisions."""


class Method(Protocol):
    """Text into an image and out again, for a method that is not a codec joined to a channel."""

    def fit(self, text: str) -> str:
        """The longest prefix of `text` that the method can carry."""

    def embed(
        self, images: Sequence[Pixels], texts: Sequence[str], key: Key, psnr: float
    ) -> Sequence[NDArray]:
        """Marked images, as `Channel.embed` returns them."""

    def extract(self, images: Sequence[Pixels], key: Key) -> list[Extraction]:
        """One result per image, from the image and the key alone."""
