"""The toy method, counting its calls in calls.log, and parts that fail."""

import os
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from toy_method import Bytes, Signs


def count(step, items):
    if "fingerprint" in os.environ.get("LATENTSEAL_JOB", ""):  # Every run asks for that.
        return
    with Path("calls.log").open("a") as log:
        log.write(f"{step}\n" * len(items))


class CountedCodec(Bytes):
    def decode(self, soft, key):
        count("decode", soft)
        return super().decode(soft, key)


class Counted(Signs):
    def __init__(self, model):
        import helper

        super().__init__(256)
        self.gain = helper.GAIN * float(Path(__file__).with_name("gain.txt").read_text())

    def embed(self, images, payloads, psnr):
        count("embed", images)
        return super().embed(images, payloads, psnr)

    def extract(self, images):
        count("extract", images)
        return super().extract(images) * self.gain


class Picky(Signs):
    """It cannot mark the one photo that is 72 pixels wide, nor read a cropped one."""

    def embed(self, images, payloads, psnr):
        if any(image.shape[1] == 72 for image in images):
            raise ValueError("too wide")
        return super().embed(images, payloads, psnr)

    def extract(self, images):
        return super().extract(images) * [[1 if len(image) >= 64 else np.nan] for image in images]


class Trained(Bytes):
    """With the `autoencoder` that a sweep measures."""

    def __init__(self, payload, weights):
        super().__init__(payload)
        self.autoencoder = SimpleNamespace(
            encode=lambda texts: self.encode(texts, "k") / 16,
            decode=lambda latents: [found.text for found in self.decode(latents, "k")],
        )


class OnGpu(Signs):
    """Each shard waits for the other, so they must run at once."""

    def embed(self, images, payloads, psnr):
        if os.environ["LATENTSEAL_JOB"].endswith(":mark"):
            Path(f"gpu-{os.environ['CUDA_VISIBLE_DEVICES']}").touch()
            deadline = time.monotonic() + 60
            while len(list(Path().glob("gpu-*"))) < 2:
                assert time.monotonic() < deadline
                time.sleep(0.05)
        return super().embed(images, payloads, psnr)


class Broken(Signs):
    def embed(self, images, payloads, psnr):
        count("broken", images)
        raise RuntimeError("no weights")


def killed():
    return lambda image, rng: os.kill(os.getpid(), signal.SIGKILL)


def useless():
    return lambda image, rng: image[:, :, 0]


class Exhausted(Signs):
    """Its GPU runs out of memory on a cropped photo."""

    def extract(self, images):
        if any(len(image) < 64 for image in images):
            raise RuntimeError("CUDA out of memory. Tried to allocate 2.00 GiB")
        return super().extract(images)


class Modelled(Signs):
    def __init__(self, model):
        super().__init__(256)
        assert Path(model, "weights").is_file()


def dim():
    return lambda image, rng: (image * rng.uniform(0.5, 0.9)).astype(np.uint8)


class Probabilities(Signs):
    def extract(self, images):
        return np.tanh(super().extract(images) / 99) / 2 + 0.5
