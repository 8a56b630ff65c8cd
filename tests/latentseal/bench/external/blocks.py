"""A cheap mark that survives resizing: each bit as red against green, in its cells of a 64x64 grid."""

import zlib

import cv2
import numpy as np

from latentseal.keys import expand_key
from latentseal.protocols import Extraction, PayloadSpec


class Blocks:
    def __init__(self, pattern=0):
        self.signs = np.random.default_rng(pattern).choice([-1.0, 1.0], (32, 128))

    def embed(self, images, payloads, psnr):
        marked = []
        for image, payload in zip(images, payloads, strict=True):
            if image.shape[0] > image.shape[1]:
                raise ValueError("no portraits")
            cells = cv2.resize((self.signs * payload).reshape(64, 64), image.shape[1::-1])
            marked.append(image + cells[..., None] * [1, -1, 0])
        return marked

    def extract(self, images):
        rows = []
        for image in images:
            cells = cv2.resize(
                image[..., 0] - image[..., 1].astype(float), (64, 64), interpolation=cv2.INTER_AREA
            )
            rows.append(((cells - cv2.blur(cells, (3, 3))).reshape(32, 128) * self.signs).sum(axis=0))
        return np.array(rows, np.float32)


class Bytes:
    def __init__(self, payload):
        self.room = payload.size // 8 - 4

    def _sealed(self, body):
        return body + zlib.crc32(body).to_bytes(4)

    def _mask(self, key):
        return np.frombuffer(expand_key(key, "blocks", self.room + 4), np.uint8)

    def fit(self, text):
        return text[: self.room]

    def encode(self, texts, key):
        rows = np.array(
            [[*self._sealed(self.fit(text).encode().ljust(self.room))] for text in texts], np.uint8
        )
        return np.unpackbits(rows ^ self._mask(key), axis=1) * np.float32(2) - 1

    def decode(self, soft, key):
        rows = map(bytes, np.packbits(soft > 0, axis=1) ^ self._mask(key))
        return [
            Extraction(row[:-4].decode(errors="replace").strip(), None, row == self._sealed(row[:-4]))
            for row in rows
        ]


class Whole:
    def __init__(self):
        from latentseal.method import JoinedMethod

        joined = JoinedMethod(Bytes(PayloadSpec("bits", 128)), Blocks(1))
        self.fit, self.embed, self.extract = joined.fit, joined.embed, joined.extract


class Grain:
    def __init__(self, sigma):
        self.sigma = sigma

    def __call__(self, image, rng):
        return (image + rng.normal(0, self.sigma, image.shape)).clip(0, 255).astype(np.uint8)
