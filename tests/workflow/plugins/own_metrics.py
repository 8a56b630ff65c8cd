"""Metrics whose values can be worked out by hand, and some that go wrong."""

import os

import numpy as np


class Mistakes:
    """The characters that differ, or that one text has beyond the other."""

    def __call__(self, sent, read):
        pairs = zip(sent, read, strict=True)
        return [
            sum(a != b for a, b in zip(one, other, strict=False)) + abs(len(one) - len(other))
            for one, other in pairs
        ]


class Squared:
    def __call__(self, covers, marked):
        return [
            np.mean((cover - image.astype(float)) ** 2) for cover, image in zip(covers, marked, strict=True)
        ]


class WrongBits:
    def __call__(self, sent, soft):
        return ((sent > 0) != (soft > 0)).sum(axis=1)


class Picky:
    """Raises for a text that came back wrong, and has no number for one with a 7 in it."""

    def __call__(self, sent, read):
        if list(sent) != list(read):
            raise ValueError("private words")
        return [np.nan if "7" in text else 1 for text in sent]


class Crashes:
    def __call__(self, sent, read):
        os._exit(9)
