"""A method: a codec joined to a channel."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import NDArray

from latentseal.protocols import Channel, Codec, Extraction, Key, Pixels


@dataclass(frozen=True)
class JoinedMethod:
    """A codec joined to a channel."""

    codec: Codec
    channel: Channel

    def fit(self, text: str) -> str:
        return self.codec.fit(text)

    def embed(
        self, images: Sequence[Pixels], texts: Sequence[str], key: Key, psnr: float
    ) -> Sequence[NDArray]:
        return self.channel.embed(images, self.codec.encode(texts, key), psnr)

    def extract(self, images: Sequence[Pixels], key: Key) -> list[Extraction]:
        return self.codec.decode(self.channel.extract(images), key)
