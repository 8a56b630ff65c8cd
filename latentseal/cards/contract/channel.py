"""The rules of a channel alone, on random payloads. They need no codec and no language model."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from latentseal import DEFAULT_PSNR
from latentseal.cards.building import build_channel
from latentseal.cards.contract.covers import unmarked_images
from latentseal.cards.contract.interface import likeness, probe_channel
from latentseal.cards.contract.marking import (
    MarkingRules,
    in_new_process,
    read_unchanged,
    require_payloads,
    require_signed,
)
from latentseal.cards.contract.outcomes import Outcome, expect, run_each
from latentseal.cards.schema import MethodCard
from latentseal.protocols import Pixels

_LEAST_AGREEMENT = 0.5
"""A cosine; for bits, that of their signs, which is three right in four."""
_LEAST_LIKENESS = 0.99


def _read_each(card: MethodCard, images: list[Pixels]) -> NDArray:
    channel = build_channel(card)
    return np.concatenate([channel.extract([image]) for image in images])


class ChannelRules(MarkingRules):
    def __init__(self, card: MethodCard, psnr: float) -> None:
        super().__init__(card, psnr)
        self.channel = build_channel(card)
        assert card.payload is not None
        self.bits = card.payload.kind == "bits"
        noise = np.random.default_rng(0).standard_normal((len(self.covers), card.payload.size), np.float32)
        self.sent = np.sign(noise) if self.bits else noise / np.linalg.norm(noise, axis=1, keepdims=True)

    @cached_property
    def soft(self) -> NDArray:
        return read_unchanged(self.channel.extract, self.marked)

    def _mark(self, covers: list[Pixels]) -> Sequence[NDArray]:
        return self.channel.embed(covers, self.sent[: len(covers)].copy(), self.psnr)

    def soft_values(self) -> None:
        """the channel returns a row of signed values for each image"""
        require_signed(self.soft, len(self.marked), self.card)

    def round_trip(self) -> None:
        """unattacked payloads come back: three bits in four, or a cosine of 0.5"""
        read = np.where(self.soft > 0, 1, -1) if self.bits else self.soft
        agreement = np.mean(list(map(likeness, read, self.sent)))
        found = (
            f"{(1 + agreement) / 2:.0%} of the bits did" if self.bits else f"the cosine is {agreement:.2f}"
        )
        expect(agreement >= _LEAST_AGREEMENT, f"{found} at {self.psnr:g} dB")

    def new_process(self) -> None:
        """a new process reads the same, one image at a time"""
        soft = in_new_process(_read_each, self.card, self.marked[::-1])[::-1]
        alike = np.array(list(map(likeness, soft, self.soft))) >= _LEAST_LIKENESS
        expect(alike.all(), f"it read other values from {np.sum(~alike)} of {len(alike)} images")

    def apart(self) -> None:
        """no image's result depends on its batch, or on an earlier call"""
        probe_channel(self.channel, self.covers[0], self.sent[0], self.psnr)

    def unmarked(self) -> None:
        """unmarked images, even tiny or flat ones, give finite values"""
        images = [self.covers[1], *unmarked_images()]
        require_payloads(read_unchanged(self.channel.extract, images), len(images), self.card)


def check_channel(card: MethodCard, psnr: float = DEFAULT_PSNR) -> Iterator[Outcome]:
    """Each rule's outcome, as it is found, for the card's channel alone."""
    rules = ChannelRules(card, psnr)
    for outcome in run_each(rules.embed, rules.soft_values):
        yield outcome
        if not outcome.passed:  # the other rules need marked images, and their values
            return
    yield from run_each(rules.repeat, rules.round_trip, rules.new_process, rules.apart)
    yield from run_each(rules.unmarked, rules.small_cover)
