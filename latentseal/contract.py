"""Test a method or an attack against the contract that the benchmark relies on."""

import multiprocessing
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from latentseal import DEFAULT_PSNR
from latentseal.cards.registry import AttackCard, MethodCard
from latentseal.errors import LatentSealError
from latentseal.method import JoinedMethod, build_method, build_part
from latentseal.protocols import Extraction, Pixels
from latentseal.watermark.strength import match_psnr

_KEY, _WRONG_KEY = "the contract's key", "the contract's other key"
_SIZES = ((480, 640), (401, 333), (512, 512), (360, 500))
_TEXTS = ("A dog runs on the beach.", "Two red buses", "No. 007,  Café", "the old harbour at dusk")
_AWKWARD_TEXTS = ("猫 🙂 قطة", "MiXed  case\nand a break ", "https://example.org/?a=1", "9f3c-41d7 zq " * 80)


class Outcome(NamedTuple):
    rule: str
    problem: str | None

    @property
    def passed(self) -> bool:
        return self.problem is None


class _Breach(Exception):
    """A rule does not hold."""


def _expect(holds: object, problem: str) -> None:
    if not holds:
        raise _Breach(problem)


def _run(rule: str, test: Callable[[], object]) -> Outcome:
    try:
        test()
    except (_Breach, LatentSealError) as error:
        return Outcome(rule, str(error))
    except Exception as error:  # noqa: BLE001 (the code under test may raise anything)
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Outcome(
            rule, f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        )
    return Outcome(rule, None)


def synthetic_cover(height: int, width: int, seed: int = 0) -> Pixels:
    """Seeded clouds with detail at every scale, as a photo has."""
    rng = np.random.default_rng(seed)
    cover = np.full((height, width, 3), 128, np.float32)
    for cells in (3, 6, 12, 24, 48, 96, 192):
        noise = 128 + 24 * rng.normal(size=(cells, cells, 1)) + 10 * rng.normal(size=(cells, cells, 3))
        layer = Image.fromarray(noise.clip(0, 255).astype(np.uint8)).resize((width, height))
        cover += (np.asarray(layer, np.float32) - 128) * (3 / cells) ** 0.5
    return cover.clip(0, 255).round().astype(np.uint8)


def _checked(results: Sequence[Extraction], count: int) -> Sequence[Extraction]:
    _expect(len(results) == count, f"{count} inputs gave {len(results)} results")
    for result in results:
        _expect(isinstance(result, Extraction), f"a result is a {type(result).__name__}, not an Extraction")
        _expect(isinstance(result.text, str), f"a text is a {type(result.text).__name__}, not a str")
        _expect(result.confidence is None or not np.isnan(result.confidence), "a confidence is NaN")
    return results


def _read_one_by_one(card: MethodCard, images: list[Pixels]) -> list[str]:
    method = build_method(card)
    return [method.extract([image], _KEY)[0].text for image in images]


class _MethodRules:
    """Each public method is a rule, and its docstring states it."""

    def __init__(self, card: MethodCard, psnr: float) -> None:
        self.card, self.psnr = card, psnr
        self.method = build_method(card)
        self.covers = [synthetic_cover(*size, seed) for seed, size in enumerate(_SIZES)]

    @cached_property
    def texts(self) -> list[str]:
        return [self.method.fit(text) for text in _TEXTS]

    @cached_property
    def marked(self) -> list[Pixels]:
        return self._embed(self.covers)

    @cached_property
    def found(self) -> Sequence[Extraction]:
        return self._extract(self.marked, _KEY)

    def _embed(self, covers: list[Pixels]) -> list[Pixels]:
        given = [cover.copy() for cover in covers]
        marked = self.method.embed(given, self.texts[: len(covers)], _KEY, self.psnr)
        _expect(len(marked) == len(covers), f"{len(covers)} covers gave {len(marked)} images")
        _expect(all(map(np.array_equal, given, covers)), "it changed the covers that it was given")
        for image in marked:
            _expect(isinstance(image, np.ndarray), f"it returned a {type(image).__name__}, not a numpy array")
            _expect(image.max() > 1.5, "its images are on the 0-1 scale, not 0-255")
        return [match_psnr(cover, image, self.psnr) for cover, image in zip(covers, marked, strict=True)]

    def _extract(self, images: list[Pixels], key: str) -> Sequence[Extraction]:
        given = [image.copy() for image in images]
        results = _checked(self.method.extract(given, key), len(images))
        _expect(all(map(np.array_equal, given, images)), "it changed the images that it was given")
        return results

    def fit(self) -> None:
        """fit returns a prefix that itself fits"""
        for text in (*_TEXTS, *_AWKWARD_TEXTS):
            start = self.method.fit(text)
            _expect(isinstance(start, str) and text.startswith(start), f"{text[:40]!r} became {start!r:.60}")
            _expect(self.method.fit(start) == start, f"{start!r:.60} was cut again")
        _expect(all(self.texts), "nothing of a short English text fits")

    def embed(self) -> Any:
        """embed marks a batch of mixed sizes, at the target PSNR"""
        return self.marked

    def repeat(self) -> None:
        """embed gives the same pixels every time"""
        _expect(all(map(np.array_equal, self.marked, self._embed(self.covers))), "two runs differ; seed it")

    def round_trip(self) -> None:
        """at least half of the unattacked messages come back"""
        exact = sum(result.text == text for result, text in zip(self.found, self.texts, strict=True))
        _expect(2 * exact >= len(self.texts), f"{exact} of {len(self.texts)} did at {self.psnr:g} dB")

    def new_process(self) -> None:
        """a new process reads the same, one image at a time"""
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            texts = pool.submit(_read_one_by_one, self.card, self.marked[::-1]).result()[::-1]
        for text, result, sent in zip(texts, self.found, self.texts, strict=True):
            _expect((text == sent) == (result.text == sent), f"it read {text!r:.60}, not {result.text!r:.60}")

    def wrong_key(self) -> None:
        """the wrong key reads nothing"""
        for result, text in zip(self._extract(self.marked, _WRONG_KEY), self.texts, strict=True):
            _expect(result.text != text, "it read the message")
            _expect(not result.trusted, f"it trusted {result.text!r:.60}")

    def unmarked(self) -> None:
        """unmarked images, even tiny or flat ones, give untrusted results"""
        flat = [np.full((*size, 3), level, np.uint8) for size, level in (((300, 300), 255), ((1, 1), 0))]
        for result in self._extract([*self.covers[:2], *flat, synthetic_cover(20, 700)], _KEY):
            _expect(not result.trusted, f"it trusted {result.text!r:.60}")

    def small_cover(self) -> None:
        """a tiny cover is marked, or refused with LatentSealError"""
        try:
            self._embed([synthetic_cover(9, 7)])
        except LatentSealError:
            return


class _JoinedRules(_MethodRules):
    """The further rules of a codec joined to a channel."""

    method: JoinedMethod

    def _require_payloads(self, payloads: Any, count: int) -> None:
        assert self.card.payload is not None
        shape = (count, self.card.payload.size)
        _expect(
            isinstance(payloads, np.ndarray), f"it returned a {type(payloads).__name__}, not a numpy array"
        )
        _expect(payloads.shape == shape, f"the shape is {payloads.shape}, but the card asks for {shape}")
        _expect(np.isfinite(payloads).all(), "some values are NaN or infinite")

    def codec(self) -> None:
        """the codec makes the card's payloads, and gets back exactly what fits"""
        texts = [*self.texts, *filter(None, map(self.method.fit, _AWKWARD_TEXTS))]
        payloads = self.method.codec.encode(texts, _KEY)
        self._require_payloads(payloads, len(texts))
        if self.card.payload and self.card.payload.kind == "bits":
            _expect(np.isin(payloads, (-1, 1)).all(), "bits must be -1 or +1")
        else:
            _expect(np.allclose(np.linalg.norm(payloads, axis=1), 1, atol=1e-3), "vectors must have length 1")
        for text, result in zip(
            texts, _checked(self.method.codec.decode(payloads, _KEY), len(texts)), strict=True
        ):
            _expect(result.text == text, f"{text!r:.60} came back as {result.text!r:.60}")

    def junk(self) -> None:
        """the codec decodes arbitrary values, and trusts none"""
        assert self.card.payload is not None
        noise = np.random.default_rng(0).normal(size=(4, self.card.payload.size))
        rows = (noise * [[1], [1e20], [1e-20], [0]]).astype(np.float32)
        for result in _checked(self.method.codec.decode(rows, _KEY), len(rows)):
            _expect(not result.trusted, f"it trusted {result.text!r:.60}")

    def soft_values(self) -> None:
        """the channel returns a row of signed values for each image"""
        soft = self.method.channel.extract([image.copy() for image in self.marked])
        self._require_payloads(soft, len(self.marked))
        _expect(soft.min() < 0, "no value is negative; a zero bit is below 0, so subtract the midpoint")


def check_method(card: MethodCard, psnr: float = DEFAULT_PSNR) -> Iterator[Outcome]:
    """Each rule's outcome, as it is found. A method that cannot be built here raises LatentSealError."""
    rules = _MethodRules(card, psnr) if card.method else _JoinedRules(card, psnr)

    def run(*tests: Callable[[], object]) -> Iterator[Outcome]:
        return (_run(str(test.__doc__), test) for test in tests)

    yield from run(rules.fit)
    if isinstance(rules, _JoinedRules):
        yield from run(rules.codec, rules.junk)
    yield (embedding := next(run(rules.embed)))
    if not embedding.passed:  # the other rules need marked images
        return
    if isinstance(rules, _JoinedRules):
        yield from run(rules.soft_values)
    yield from run(rules.repeat, rules.round_trip, rules.new_process, rules.wrong_key)
    yield from run(rules.unmarked, rules.small_cover)


def check_attack(card: AttackCard) -> Iterator[Outcome]:
    """Each rule's outcome, as it is found."""
    card.require_modules()
    attack = build_part(card.attack)
    cover = synthetic_cover(257, 331)

    def apply(image: Pixels) -> Pixels:
        return attack(image, np.random.default_rng(0))

    def returns_an_image() -> None:
        result = apply(cover.copy())
        _expect(isinstance(result, np.ndarray), f"it returned a {type(result).__name__}, not a numpy array")
        is_rgb = result.dtype == np.uint8 and result.ndim == 3 and result.shape[2] == 3 and result.size
        _expect(is_rgb, f"it returned {result.dtype} of shape {result.shape}")

    def keeps_its_input() -> None:
        apply(given := cover.copy())
        _expect(np.array_equal(given, cover), "it changed its input, which other attacks share; copy it")

    def repeats() -> None:
        _expect(np.array_equal(apply(cover.copy()), apply(cover.copy())), "two runs differ; draw from `rng`")

    yield _run("it returns an 8-bit RGB array", returns_an_image)
    yield _run("it leaves its input alone", keeps_its_input)
    yield _run("the same seed gives the same image", repeats)
