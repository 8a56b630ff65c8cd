"""A channel whose answers depend on what no list of opened files would show, and some that end badly."""

import ctypes
import os
import time
from pathlib import Path

import numpy as np
from PIL import Image
from toy_method import Signs

DATA = Path(__file__).with_name("data")


class Hidden(Signs):
    """Any of its sources can turn every reading into its opposite."""

    def __init__(self):
        super().__init__(256)
        elsewhere = Path(os.environ["WEIGHTS_ELSEWHERE"])
        is_flipped = [
            np.array(Image.open(DATA / "pattern.png")).any(),
            elsewhere.read_text() == "1",
            np.memmap(DATA / "mapped.raw", mode="r")[0],
            max(DATA.glob("step-*")).name != "step-1",
            (DATA / "override").exists(),
            "FLIP" in os.environ,
        ]
        self.sign = (-1) ** sum(map(bool, is_flipped))

    def extract(self, images):
        return super().extract(images) * self.sign


class Ending(Signs):
    def __init__(self, how):
        super().__init__(256)
        self.how = how

    def embed(self, images, payloads, psnr):
        if os.environ["LATENTSEAL_JOB"].endswith(":mark"):
            Path("marking").touch()
            ends = {"segfault": lambda: ctypes.string_at(0), "exit": lambda: os._exit(7)}
            ends.get(self.how, lambda: time.sleep(10**6))()
        return super().embed(images, payloads, psnr)
