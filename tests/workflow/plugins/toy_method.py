"""A method small enough to check by eye: the text's bytes, each bit as the sign of a group of pixels."""

import os
import time
from pathlib import Path

import numpy as np

from latentseal.keys import expand_key
from latentseal.protocols import Extraction


class Bytes:
    def __init__(self, payload):
        self.length = payload.size // 8

    def _mask(self, key):
        return np.frombuffer(expand_key(key, "toy", self.length), np.uint8)

    def fit(self, text):
        return text.encode()[: self.length].decode(errors="ignore")

    def encode(self, texts, key):
        rows = np.array([list(self.fit(text).encode().ljust(self.length, b"\0")) for text in texts], np.uint8)
        return np.unpackbits(rows ^ self._mask(key), axis=1) * np.float32(2) - 1

    def decode(self, soft, key):
        rows = np.packbits(soft > 0, axis=1) ^ self._mask(key)
        texts = [bytes(row).rstrip(b"\0").decode(errors="replace") for row in rows]
        return [
            Extraction(text, float(np.abs(row).min()), text.isascii())
            for text, row in zip(texts, soft, strict=True)
        ]


class Signs:
    """Red against green, in a checkerboard that smooth colours cancel out of."""

    def __init__(self, bits):
        self.bits = bits

    def _layout(self, image):
        places = np.arange(image.shape[0] * image.shape[1])
        return places // 2 % self.bits, 1 - 2 * (places % 2)

    def embed(self, images, payloads, psnr):
        _watch()
        marked = []
        for image, payload in zip(images, payloads, strict=True):
            bit, sign = self._layout(image)
            marked.append(image + (payload[bit] * sign).reshape(*image.shape[:2], 1) * [1.0, -1.0, 0.0])
        return marked

    def extract(self, images):
        rows = []
        for image in images:
            bit, sign = self._layout(image)
            rows.append(
                np.bincount(bit, (image[..., 0].astype(float) - image[..., 1]).ravel() * sign, self.bits)
            )
        return np.array(rows, np.float32)


class Trained(Signs):
    """Takes the model `Seeded`. Each further seed gets another quarter of the bits wrong."""

    def __init__(self, weights):
        super().__init__(256)
        self.wrong = 64 * int(Path(weights, "seed").read_text())

    def extract(self, images):
        soft = super().extract(images)
        soft[:, : self.wrong] *= -1
        return soft


class Whole:
    """The same, as a method that does not split."""

    def __init__(self):
        from latentseal.method import JoinedMethod
        from latentseal.protocols import PayloadSpec

        joined = JoinedMethod(Bytes(PayloadSpec("bits", 256)), Signs(256))
        self.fit, self.embed, self.extract = joined.fit, joined.embed, joined.extract


def _watch():
    """Lets a test see how many jobs are embedding, and hold them there."""
    gate = Path("gate")
    if gate.is_dir() and os.environ.get("LATENTSEAL_JOB", "").endswith(":mark"):
        (gate / str(os.getpid())).touch()
        deadline = time.monotonic() + 120
        while gate.is_dir() and time.monotonic() < deadline:
            time.sleep(0.05)
