"""The short form of the contract: mistakes that would give believable wrong numbers.

Every benchmark runs it before any trial, and `check` runs it too. A method that is only weak, or that guesses
at random, passes.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from latentseal.cards.contract.covers import synthetic_cover
from latentseal.cards.contract.outcomes import expect
from latentseal.protocols import Channel, Key, Method, PayloadSpec, Pixels
from latentseal.watermark.strength import match_psnr

_DARKEST_COVER = 8
"""In levels. Below this, a scale cannot be told from the mark."""
_ENOUGH_VALUES = 24
"""So many values from unrelated images have one sign with a chance of 1 in 8 million."""
_SAME = 0.999
"""A cosine that allows for rounding in half precision."""
_FROM_EARLIER_CALL = (
    "what extract reads in an image depends on what embed was last given; read the image alone, and keep "
    "no state"
)
_FROM_BATCH = (
    "what {} makes of an image depends on the others in its batch; put a network in eval() mode, and take "
    "no statistics over the batch"
)


class _Subject(NamedTuple):
    """A channel, whose messages are payloads, or a whole method, whose messages are texts."""

    embed: Callable[[list[Pixels], list[Any]], Sequence[NDArray]]
    extract: Callable[[list[Pixels]], Any]
    psnr: float


def _size(values: NDArray) -> float:
    return float(np.sqrt(np.square(values, dtype=np.float32).mean()))


def require_pixel_scale(cover: Pixels, marked: NDArray) -> None:
    """The harness scales the difference to the PSNR, which would hide each of these mistakes."""
    if marked.shape != cover.shape:
        return
    expect(
        abs(marked.mean()) > cover.mean() / 10,
        "embed returns images on the 0-1 scale, or only the change; return the marked image, from 0 to 255",
    )
    expect(
        marked.min() < 0 or marked.mean() < 20 * cover.mean(),
        "embed returns images far above the 0-255 scale; return the marked image, from 0 to 255",
    )
    marked = marked.astype(np.float32)
    expect(
        _size(marked - cover[..., ::-1]) >= _size(marked - cover) / 2,
        "embed returns red and blue swapped; images are RGB, in and out",
    )


def require_both_signs(soft: NDArray) -> None:
    """`soft` are readings of unrelated images. One that never varies is useless, and no mistake."""
    if soft.size < _ENOUGH_VALUES or (soft == soft[0]).all():
        return
    expect(
        soft.min() < 0 < soft.max(),
        f"extract returns values of one sign, from {soft.min():.3g} to {soft.max():.3g}, as probabilities "
        "are; a bit is the sign of its value, so subtract the midpoint",
    )


def require_sendable(payloads: NDArray, spec: PayloadSpec) -> None:
    expect(
        payloads.shape[1:] == (spec.size,),
        f"the codec makes payloads of the shape {payloads.shape[1:]}, but the card asks for {spec.size}",
    )
    if spec.kind == "bits":
        expect(np.isin(payloads, (-1, 1)).all(), "the codec's bits must be -1 or +1")
    else:
        lengths = np.linalg.norm(payloads, axis=1)
        expect(np.allclose(lengths, 1, atol=1e-3), "the codec's vectors must have length 1")


def likeness(first: NDArray, second: NDArray) -> float:
    """Their cosine. Two arrays of zeros are alike."""
    first, second = first.astype(np.float64).ravel(), second.astype(np.float64).ravel()
    if lengths := np.linalg.norm(first) * np.linalg.norm(second):
        return float(first @ second / lengths)
    return float(np.array_equal(first, second))


def _bright_enough(cover: Pixels) -> Pixels:
    return cover if cover.mean() >= _DARKEST_COVER else synthetic_cover(cover.shape[0], cover.shape[1])


def _embedded(subject: _Subject, covers: list[Pixels], messages: list[Any]) -> NDArray:
    """The first cover's mark, as embed returned it."""
    return np.array(subject.embed([cover.copy() for cover in covers], messages)[0])


def _marked(subject: _Subject, cover: Pixels, message: Any) -> Pixels:
    image = _embedded(subject, [cover], [message])
    require_pixel_scale(cover, image)
    return match_psnr(cover, image, subject.psnr)


def _read(subject: _Subject, *images: Pixels) -> Sequence[Any]:
    return subject.extract([image.copy() for image in images])


def _require_marks_apart(subject: _Subject, covers: list[Pixels], messages: list[Any]) -> None:
    def change(count: int) -> NDArray:
        return _embedded(subject, covers[:count], messages[:count]).astype(np.float32) - covers[0]

    alone = change(1)
    # Rounding to 8 bits magnifies a small difference, hence the wider allowance.
    if likeness(alone, change(2)) < 0.9:
        expect(likeness(alone, change(1)) < _SAME, _FROM_BATCH.format("embed"))


def probe_channel(channel: Channel, cover: Pixels, payload: NDArray, psnr: float) -> None:
    """Raises `Breach` at the first mistake. The channel must be able to mark and read `cover`."""
    subject = _Subject(
        lambda covers, sent: channel.embed(covers, np.array(sent), psnr), channel.extract, psnr
    )

    def soft(*images: Pixels) -> NDArray:
        return np.array(_read(subject, *images), np.float32)

    cover = _bright_enough(cover)
    marked = _marked(subject, cover, payload)
    first, again = soft(marked)[0], soft(marked)[0]
    _embedded(subject, [cover], [-payload])
    after_another = soft(marked)[0]
    repeats = likeness(first, again)
    if repeats >= _SAME:
        expect(likeness(first, after_another) >= _SAME, _FROM_EARLIER_CALL)
    elif len(payload) >= _ENOUGH_VALUES and repeats > 0.8:  # A noisy reader is judged only by a reversal.
        expect(likeness(first, after_another) > 0, _FROM_EARLIER_CALL)

    count = math.ceil(_ENOUGH_VALUES / len(payload))
    height, width = cover.shape[:2]
    others = [synthetic_cover(height, width, seed + 1) for seed in range(count)]
    unrelated = payload * np.resize(np.array([1, -1], np.float32), len(payload))
    others[0] = _marked(subject, others[0], unrelated)
    together = soft(marked, *others)
    if repeats >= _SAME:
        expect(likeness(first, together[0]) >= _SAME, _FROM_BATCH.format("extract"))
    require_both_signs(together)
    if getattr(channel, "batch_size", 1) > 1:
        _require_marks_apart(subject, [cover, others[0]], [payload, -payload])


def probe_method(method: Method, cover: Pixels, text: str, key: Key, psnr: float) -> None:
    """The same for a whole method, which must be able to carry `text`."""
    subject = _Subject(
        lambda covers, texts: method.embed(covers, texts, key, psnr),
        lambda images: [found[0] for found in method.extract(images, key)],
        psnr,
    )
    other_text = text[1:] + ("a" if text[-1:] != "a" else "b")
    cover = _bright_enough(cover)
    marked = _marked(subject, cover, text)
    _embedded(subject, [cover], [other_text])
    (alone,) = _read(subject, marked)
    expect(alone != other_text, _FROM_EARLIER_CALL)
    other = synthetic_cover(cover.shape[0], cover.shape[1], seed=1)
    if (_read(subject, marked, other)[0] == text) != (alone == text):
        expect(_read(subject, marked)[0] != alone, _FROM_BATCH.format("extract"))
    if getattr(method, "batch_size", 1) > 1:
        _require_marks_apart(subject, [cover, other], [text, other_text])
