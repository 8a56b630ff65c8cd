"""What the rules of a method and of a bare channel share."""

import multiprocessing
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latentseal.cards.contract.covers import synthetic_cover
from latentseal.cards.contract.interface import require_both_signs, require_pixel_scale
from latentseal.cards.contract.outcomes import expect
from latentseal.cards.schema import MethodCard
from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels
from latentseal.watermark.strength import match_psnr

_SIZES = ((480, 640), (401, 333), (512, 512), (360, 500))


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def require_payloads(payloads: Any, count: int, card: MethodCard) -> None:
    assert card.payload is not None
    shape = (count, card.payload.size)
    expect(isinstance(payloads, np.ndarray), f"it returned a {type(payloads).__name__}, not a numpy array")
    expect(payloads.shape == shape, f"the shape is {payloads.shape}, but the card asks for {shape}")
    expect(np.isfinite(payloads).all(), "some values are NaN or infinite")


def require_signed(soft: Any, count: int, card: MethodCard) -> None:
    require_payloads(soft, count, card)
    require_both_signs(soft)


def read_unchanged(extract: Callable[[list[Pixels]], Any], images: list[Pixels]) -> Any:
    results = extract(given := [image.copy() for image in images])
    expect(all(map(np.array_equal, given, images)), "it changed the images that it was given")
    return results


class MarkingRules(ABC):
    """Each public method is a rule, and its docstring states it."""

    def __init__(self, card: MethodCard, psnr: float) -> None:
        self.card, self.psnr = card, psnr
        self.covers = [synthetic_cover(*size, seed) for seed, size in enumerate(_SIZES)]

    @abstractmethod
    def _mark(self, covers: list[Pixels]) -> Sequence[NDArray]:
        """The covers, with the first of the messages in them."""

    @cached_property
    def marked(self) -> list[Pixels]:
        return self._embed(self.covers)

    def _embed(self, covers: list[Pixels]) -> list[Pixels]:
        given = [cover.copy() for cover in covers]
        marked = self._mark(given)
        expect(len(marked) == len(covers), f"{len(covers)} covers gave {len(marked)} images")
        expect(all(map(np.array_equal, given, covers)), "it changed the covers that it was given")
        for cover, image in zip(covers, marked, strict=True):
            expect(isinstance(image, np.ndarray), f"it returned a {type(image).__name__}, not a numpy array")
            require_pixel_scale(cover, image)
        return [match_psnr(cover, image, self.psnr) for cover, image in zip(covers, marked, strict=True)]

    def embed(self) -> Any:
        """embed marks a batch of mixed sizes, at the target PSNR"""
        return self.marked

    def repeat(self) -> None:
        """embed gives the same pixels every time"""
        expect(all(map(np.array_equal, self.marked, self._embed(self.covers))), "two runs differ; seed it")

    def small_cover(self) -> None:
        """a tiny cover is marked, or refused with LatentSealError"""
        try:
            self._embed([synthetic_cover(9, 7)])
        except LatentSealError:
            return
