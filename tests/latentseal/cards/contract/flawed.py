"""A toy method that keeps the contract, and breaks one rule on request."""

import numpy as np

from latentseal.errors import LatentSealError
from latentseal.keys import expand_key
from latentseal.protocols import Extraction

LENGTH, CHECK = 28, b"good"
BITS = 8 * (LENGTH + len(CHECK))
_last_payloads = []


class Codec:
    def __init__(self, payload, flaw):
        self.flaw = flaw

    def _pad(self, key):
        return np.frombuffer(
            expand_key("fixed" if self.flaw == "keyless" else key, "toy", BITS // 8), np.uint8
        )

    def fit(self, text):
        start = text.encode()[:LENGTH].decode(errors="ignore")
        return start.lower() if self.flaw == "lowercase" else start

    def encode(self, texts, key):
        rows = [list(text.encode()[:LENGTH].ljust(LENGTH, b"\0") + CHECK) for text in texts]
        bits = np.unpackbits(np.array(rows, np.uint8) ^ self._pad(key), axis=1).astype(np.float32)
        return bits if self.flaw == "zero-one" else 2 * bits - 1

    def decode(self, soft, key):
        errors = "strict" if self.flaw == "brittle" else "replace"
        rows = map(bytes, np.packbits(soft > 0, axis=1) ^ self._pad(key))
        trusting = self.flaw == "credulous"
        return [
            Extraction(
                row[:LENGTH].rstrip(b"\0").decode(errors=errors), None, trusting or row.endswith(CHECK)
            )
            for row in rows
        ]


class Channel:
    """Each bit is the sign of the difference between two neighbouring values."""

    def __init__(self, flaw):
        self.flaw = flaw

    def embed(self, images, payloads, psnr):
        _last_payloads[:] = payloads
        return [self._mark(image, bits) for image, bits in zip(images, payloads, strict=True)]

    def _mark(self, image, bits):
        if image.size < 2 * BITS and self.flaw != "no-minimum":
            raise LatentSealError("The cover is too small.")
        marked = image.astype(np.float32)
        pairs = marked.reshape(-1)[: 2 * BITS].reshape(2, BITS)
        pairs[:] = 128 + 100 * np.array([bits, -bits])
        marked[1:] += np.random.default_rng(None if self.flaw == "unseeded" else 0).normal(
            size=marked[1:].shape
        )
        if self.flaw == "in-place":
            image[0, 0] ^= 1
        return {"unit-scale": marked / 255, "cropping": marked[1:]}.get(self.flaw, marked)

    def extract(self, images):
        if self.flaw == "remembering" and len(images) == len(_last_payloads):
            return np.array(_last_payloads)
        pairs = np.array([np.resize(image, (2, BITS)) for image in images], np.float32)
        soft = pairs[:, 0] - pairs[:, 1]
        if self.flaw == "normalising":
            with np.errstate(invalid="ignore"):
                return soft / soft.std(axis=1, keepdims=True)
        if self.flaw == "short":
            return soft[:, 1:]
        return {"probabilities": soft / 512 + 0.5, "inverted": -soft, "remembering": 0 * soft}.get(
            self.flaw, soft
        )


class Stripes:
    """A sound channel of 32 bits: each is the sign of a fine pattern in every 32nd pair of values."""

    def embed(self, images, payloads, psnr):
        return [
            image + np.resize(np.outer(bits, [1, -1])[:, :, None].repeat(3, axis=2), image.shape)
            for image, bits in zip(images, payloads, strict=True)
        ]

    def extract(self, images):
        pixels = [np.pad(image.mean(axis=2).ravel(), (0, -(image.size // 3) % 64)) for image in images]
        return np.array([row.reshape(-1, 32, 2).mean(axis=0) @ [1, -1] for row in pixels], np.float32)
