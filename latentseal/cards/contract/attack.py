"""The rules of an attack."""

from collections.abc import Iterator

import numpy as np

from latentseal.cards.building import build_part
from latentseal.cards.contract.covers import synthetic_cover
from latentseal.cards.contract.outcomes import Outcome, expect, run
from latentseal.cards.schema import AttackCard
from latentseal.protocols import Pixels


def check_attack(card: AttackCard) -> Iterator[Outcome]:
    """Each rule's outcome, as it is found."""
    card.require_modules()
    attack = build_part(card.attack)
    cover = synthetic_cover(257, 331)

    def apply(image: Pixels) -> Pixels:
        return attack(image, np.random.default_rng(0))

    def returns_an_image() -> None:
        result = apply(cover.copy())
        expect(isinstance(result, np.ndarray), f"it returned a {type(result).__name__}, not a numpy array")
        is_rgb = result.dtype == np.uint8 and result.ndim == 3 and result.shape[2] == 3 and result.size
        expect(is_rgb, f"it returned {result.dtype} of shape {result.shape}")

    def keeps_its_input() -> None:
        apply(given := cover.copy())
        expect(np.array_equal(given, cover), "it changed its input, which other attacks share; copy it")

    def repeats() -> None:
        expect(np.array_equal(apply(cover.copy()), apply(cover.copy())), "two runs differ; draw from `rng`")

    yield run("it returns an 8-bit RGB array", returns_an_image)
    yield run("it leaves its input alone", keeps_its_input)
    yield run("the same seed gives the same image", repeats)
