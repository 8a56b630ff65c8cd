"""One face for a channel and for a whole method, and the covers that they are given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from latentseal.bench.evaluation.protocol import Protocol, benchmark_key
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.protocols import Channel, Extraction, Key, Method, Payloads, PayloadSpec, Pixels
from latentseal.support.recorded import checked_file

Record = dict[Any, Any]


@dataclass(frozen=True)
class ChannelAdapter:
    """Embeds a pair's stored `payload`, and reads soft values that are decoded later, all at once."""

    channel: Channel
    size: int | None = None
    """Of its payload, if known."""

    @property
    def batch_size(self) -> int:
        return getattr(self.channel, "batch_size", 1)

    def embed(
        self, covers: Sequence[Pixels], pairs: Sequence[Record], protocol: Protocol
    ) -> Sequence[NDArray]:
        return self.channel.embed(
            covers, np.array([pair["payload"] for pair in pairs], np.float32), protocol.psnr
        )

    def read(self, images: Sequence[Pixels], key: str) -> list[Record]:
        # A copy, since the channel may fill the same array again.
        soft = np.array(self.channel.extract(images), np.float32)
        if self.size is not None and soft.shape[1:] != (self.size,):
            raise LatentSealError(
                f"It reads values of shape {soft.shape[1:]}, but its card says {self.size}."
            )
        if not np.isfinite(soft).all():
            raise LatentSealError("The soft values hold NaN or infinite values.")
        return [{"soft": row} for row in soft]

    def nothing(self) -> Record:
        """The reading of a trial that failed."""
        return {"soft": np.zeros(self.size or 0, np.float32)}


@dataclass(frozen=True)
class MethodAdapter:
    """Runs a method that does not split into a codec and a channel."""

    method: Method

    @property
    def batch_size(self) -> int:
        return getattr(self.method, "batch_size", 1)

    def embed(
        self, covers: Sequence[Pixels], pairs: Sequence[Record], protocol: Protocol
    ) -> Sequence[NDArray]:
        messages = [pair["message"] for pair in pairs]
        return self.method.embed(covers, messages, benchmark_key(protocol.seed), protocol.psnr)

    def read(self, images: Sequence[Pixels], key: str) -> list[Record]:
        return [as_record(extraction) for extraction in self.method.extract(images, key)]

    def nothing(self) -> Record:
        return dict(NO_TEXT)


Adapter = ChannelAdapter | MethodAdapter
NO_TEXT = {"decoded": "", "confidence": np.nan, "trusted": False}


def as_record(extraction: Extraction) -> Record:
    text, confidence, trusted = extraction
    if not isinstance(text, str):
        raise LatentSealError(f"The text that it read is of type {type(text).__name__}, not str.")
    return {
        "decoded": text.encode(errors="replace").decode(),  # Parquet holds no lone surrogate
        "confidence": np.nan if confidence is None else float(confidence),
        "trusted": bool(trusted),
    }


def load_cover(source: str | Path | Pixels, size: int | None = None, sha256: str | None = None) -> Pixels:
    """Read-only, so that no method can change what it is measured against. `sha256` is the file's."""
    cover = source.view() if isinstance(source, np.ndarray) else read_pixels(checked_file(source, sha256))
    if size is not None:
        cover = np.array(Image.fromarray(cover).resize((size, size), Image.Resampling.BILINEAR))
    cover.flags.writeable = False
    return cover


def spell_bits(values: NDArray) -> str:
    return "".join(np.where(values > 0, "1", "0"))


@dataclass(frozen=True)
class BitCodec:
    """Lets a bare channel run as a method: its message is its bits, so exact means that all are right."""

    payload: PayloadSpec

    def fit(self, text: str) -> str:
        return text[: self.payload.size]

    def encode(self, texts: Sequence[str], key: Key) -> Payloads:
        signs = np.array([[1 if bit == "1" else -1 for bit in text] for text in texts], np.float32)
        return signs if self.payload.kind == "bits" else signs / np.float32(self.payload.size**0.5)

    def decode(self, soft: Payloads, key: Key) -> list[Extraction]:
        return [Extraction(spell_bits(row), None, False) for row in soft]
