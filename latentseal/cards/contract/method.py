"""The rules of a method that carries text."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from latentseal import DEFAULT_PSNR
from latentseal.cards.building import build_method
from latentseal.cards.contract.channel import check_channel
from latentseal.cards.contract.covers import unmarked_images
from latentseal.cards.contract.interface import probe_channel, probe_method, require_sendable
from latentseal.cards.contract.marking import (
    MarkingRules,
    in_new_process,
    read_unchanged,
    require_payloads,
    require_signed,
)
from latentseal.cards.contract.network import check_untrained
from latentseal.cards.contract.outcomes import Outcome, expect, run_each
from latentseal.cards.registry import default_codec
from latentseal.cards.schema import MethodCard, Part
from latentseal.method import JoinedMethod
from latentseal.protocols import Extraction, Pixels

_KEY, _WRONG_KEY = "the contract's key", "the contract's other key"
_TEXTS = ("A dog runs on the beach.", "Two red buses", "No. 007,  Café", "the old harbour at dusk")
_AWKWARD_TEXTS = ("猫 🙂 قطة", "MiXed  case\nand a break ", "https://example.org/?a=1", "9f3c-41d7 zq " * 80)
_FEWEST_BITS_FOR_TEXT = 128


def _checked(results: Sequence[Extraction], count: int) -> Sequence[Extraction]:
    expect(len(results) == count, f"{count} inputs gave {len(results)} results")
    for result in results:
        expect(isinstance(result, Extraction), f"a result is a {type(result).__name__}, not an Extraction")
        expect(isinstance(result.text, str), f"a text is a {type(result.text).__name__}, not a str")
        expect(result.confidence is None or not np.isnan(result.confidence), "a confidence is NaN")
    return results


def _read_one_by_one(card: MethodCard, images: list[Pixels]) -> list[str]:
    method = build_method(card)
    return [method.extract([image], _KEY)[0].text for image in images]


class MethodRules(MarkingRules):
    def __init__(self, card: MethodCard, psnr: float) -> None:
        super().__init__(card, psnr)
        self.method = build_method(card)

    @cached_property
    def texts(self) -> list[str]:
        return [self.method.fit(text) for text in _TEXTS]

    @cached_property
    def found(self) -> Sequence[Extraction]:
        return self._extract(self.marked, _KEY)

    def _mark(self, covers: list[Pixels]) -> Sequence[NDArray]:
        return self.method.embed(covers, self.texts[: len(covers)], _KEY, self.psnr)

    def _extract(self, images: list[Pixels], key: str) -> Sequence[Extraction]:
        return _checked(read_unchanged(lambda given: self.method.extract(given, key), images), len(images))

    def fit(self) -> None:
        """fit returns a prefix that itself fits"""
        for text in (*_TEXTS, *_AWKWARD_TEXTS):
            start = self.method.fit(text)
            expect(isinstance(start, str) and text.startswith(start), f"{text[:40]!r} became {start!r:.60}")
            expect(self.method.fit(start) == start, f"{start!r:.60} was cut again")
        expect(all(self.texts), "nothing of a short English text fits")

    def round_trip(self) -> None:
        """at least half of the unattacked messages come back"""
        exact = sum(result.text == text for result, text in zip(self.found, self.texts, strict=True))
        expect(2 * exact >= len(self.texts), f"{exact} of {len(self.texts)} did at {self.psnr:g} dB")

    def new_process(self) -> None:
        """a new process reads the same, one image at a time"""
        texts = in_new_process(_read_one_by_one, self.card, self.marked[::-1])[::-1]
        for text, result, sent in zip(texts, self.found, self.texts, strict=True):
            expect((text == sent) == (result.text == sent), f"it read {text!r:.60}, not {result.text!r:.60}")

    def apart(self) -> None:
        """no image's result depends on its batch, or on an earlier call"""
        if isinstance(self.method, JoinedMethod):
            (payload,) = self.method.codec.encode(self.texts[:1], _KEY)
            probe_channel(self.method.channel, self.covers[0], payload, self.psnr)
        else:
            probe_method(self.method, self.covers[0], self.texts[0], _KEY, self.psnr)

    def wrong_key(self) -> None:
        """the wrong key reads nothing"""
        for result, text in zip(self._extract(self.marked, _WRONG_KEY), self.texts, strict=True):
            expect(result.text != text, "it read the message")
            expect(not result.trusted, f"it trusted {result.text!r:.60}")

    def unmarked(self) -> None:
        """unmarked images, even tiny or flat ones, give untrusted results"""
        for result in self._extract([*self.covers[:2], *unmarked_images()], _KEY):
            expect(not result.trusted, f"it trusted {result.text!r:.60}")


class JoinedRules(MethodRules):
    """The further rules of a codec joined to a channel."""

    method: JoinedMethod

    def codec(self) -> None:
        """the codec makes the card's payloads, and gets back exactly what fits"""
        texts = [*self.texts, *filter(None, map(self.method.fit, _AWKWARD_TEXTS))]
        payloads = self.method.codec.encode(texts, _KEY)
        require_payloads(payloads, len(texts), self.card)
        assert self.card.payload is not None
        require_sendable(payloads, self.card.payload)
        for text, result in zip(
            texts, _checked(self.method.codec.decode(payloads, _KEY), len(texts)), strict=True
        ):
            expect(result.text == text, f"{text!r:.60} came back as {result.text!r:.60}")

    def junk(self) -> None:
        """the codec decodes arbitrary values, and trusts none"""
        assert self.card.payload is not None
        noise = np.random.default_rng(0).normal(size=(4, self.card.payload.size))
        rows = (noise * [[1], [1e20], [1e-20], [0]]).astype(np.float32)
        for result in _checked(self.method.codec.decode(rows, _KEY), len(rows)):
            expect(not result.trusted, f"it trusted {result.text!r:.60}")

    def soft_values(self) -> None:
        """the channel returns a row of signed values for each image"""
        soft = self.method.channel.extract([image.copy() for image in self.marked])
        require_signed(soft, len(self.marked), self.card)


def _is_judged_on_text(card: MethodCard) -> bool:
    """Under the default codec, a small payload has no room for a text and the check that earns it trust."""
    small = card.payload and card.payload.kind == "bits" and card.payload.size < _FEWEST_BITS_FOR_TEXT
    return card.carries_text and not (small and card.codec == Part.model_validate(default_codec()))


def check_method(card: MethodCard, psnr: float = DEFAULT_PSNR) -> Iterator[Outcome]:
    """Each rule's outcome, as it is found. A method that cannot be built here raises LatentSealError."""
    if card.awaits_training:
        yield from check_untrained(card)
        return
    if not _is_judged_on_text(card):
        yield from check_channel(card, psnr)
        return
    rules = MethodRules(card, psnr) if card.method else JoinedRules(card, psnr)
    yield from run_each(rules.fit)
    if isinstance(rules, JoinedRules):
        yield from run_each(rules.codec, rules.junk)
    yield (embedding := next(run_each(rules.embed)))
    if not embedding.passed:  # the other rules need marked images
        return
    if isinstance(rules, JoinedRules):
        yield from run_each(rules.soft_values)
    yield from run_each(rules.repeat, rules.round_trip, rules.new_process, rules.apart, rules.wrong_key)
    yield from run_each(rules.unmarked, rules.small_cover)
