"""Parts for an interpreter that has numpy alone. An image's first value may ask for trouble."""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np

print("importing")
RAISES, CRASHES, HANGS, RETURNS_JUNK = 1, 2, 3, 4


class Probe:
    batch_size = 5

    def __init__(self):
        self.table = Path(__file__).with_name("table.dat").read_text()

    def embed(self, images, payloads, psnr):
        os.write(1, b"native noise")
        return [
            images,
            payloads,
            type(psnr).__name__,
            os.getpid(),
            sys.prefix,
            "LATENTSEAL_KEY" in os.environ,
        ]

    def extract(self, images):
        for image in images:
            if image.flat[0] == RAISES:
                raise ValueError("a bad photo")
            if image.flat[0] == CRASHES:
                os.kill(os.getpid(), signal.SIGTERM)  # SIGKILL would mean a lack of memory
            if image.flat[0] == HANGS:
                helper = subprocess.Popen(["sleep", "60"])
                print("hanging", os.getpid(), helper.pid)
                helper.wait()
            if image.flat[0] == RETURNS_JUNK:
                return {1, 2}
        return np.ones((len(images), 2), np.float32)


class Codec:
    def __init__(self, payload):
        self.room = payload.size // 8 - 4

    def _sealed(self, body, key):
        return body + hashlib.sha256(body + repr(key).encode()).digest()[:4]

    def fit(self, text):
        return text.encode()[: self.room].decode(errors="ignore")

    def encode(self, texts, key):
        rows = [list(self._sealed(self.fit(text).encode().ljust(self.room, b"\0"), key)) for text in texts]
        return np.unpackbits(np.array(rows, np.uint8), axis=1).astype(np.float32) * 2 - 1

    def decode(self, soft, key):
        rows = [bytes(row) for row in np.packbits(soft > 0, axis=1)]
        texts = [row[:-4].rstrip(b"\0") * (row == self._sealed(row[:-4], key)) for row in rows]
        return [(text.decode(), np.float32(1), np.bool_(text != b"")) for text in texts]


class Channel:
    def _layout(self, image):
        places = np.arange(image.size // 3)
        return places // 2 % 256, 1 - 2 * (places % 2)

    def embed(self, images, payloads, psnr):
        return [self._mark(image, payloads[place]) for place, image in enumerate(images)]

    def _mark(self, image, payload):
        bit, sign = self._layout(image)
        return image + (payload[bit] * sign).reshape(*image.shape[:2], 1) * [1.0, -1.0, 0.0]

    def extract(self, images):
        return np.array([self._read(image) for image in images], np.float32)

    def _read(self, image):
        bit, sign = self._layout(image)
        return np.bincount(bit, (image[..., 0].astype(float) - image[..., 1]).ravel() * sign, 256)
