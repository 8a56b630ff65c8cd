"""Measure how much more noise a sealed text can take, and say why it is fragile if it is."""

import io
import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from latentseal import DEFAULT_PSNR
from latentseal.images.formats import LONGEST_SIDES
from latentseal.method import JoinedMethod
from latentseal.protocols import Codec, Extraction, Key, Method, Payloads, Pixels

SHARING_QUALITY = 80
"""Of the JPEG that stands for ordinary sharing."""

_SHRINK, _SHRINK_STEPS = 0.92, 24
_CLEAN_NOISE = 0.07  # a cosine of 0.9976: a little worse than a freshly saved photo
_ANY_KEY = "any key will do"
_SHORT_TEXT = 40  # characters
_NOISY_COSINE = 0.85  # Above this, what is left of the mark would carry a short text.
_STRONGER_DB = 4


def holds(found: Extraction, text: str) -> bool:
    return found.trusted and found.text == text


def arrives(codec: Codec, text: str, soft: Payloads, key: Key) -> bool:
    if hasattr(codec, "arrives"):  # a codec that decodes slowly may know a cheaper way to tell
        return codec.arrives(text, soft, key)
    return holds(codec.decode(soft, key)[0], text)


def with_margin(codec: Codec, start: str) -> str:
    """A text that fills the payload leaves no room for a check, or for an unattacked photo's noise."""
    for length in dict.fromkeys(math.ceil(len(start) * _SHRINK**step) for step in range(_SHRINK_STEPS)):
        sent = codec.encode([text := start[:length]], _ANY_KEY)
        noise = np.random.default_rng(0).standard_normal(sent.shape, np.float32)
        if arrives(codec, text, sent + _CLEAN_NOISE * np.sqrt(np.mean(sent**2)) * noise, _ANY_KEY):
            return text
    return start


class Shared(NamedTuple):
    """What is left of a mark after one more JPEG compression."""

    survives: bool
    cosine: float | None
    """Between the payloads sent and read, if the method shows them and the text was lost."""


def after_sharing(pixels: Pixels, text: str, key: Key, method: Method) -> Shared:
    """A trial, since no score of the file itself tells which parts of a mark JPEG will round away."""
    image = Image.fromarray(pixels)
    image.thumbnail((LONGEST_SIDES["JPEG"],) * 2)
    image.save(file := io.BytesIO(), "JPEG", quality=SHARING_QUALITY)
    image.close()
    shared = np.array(Image.open(file))
    if not isinstance(method, JoinedMethod):
        return Shared(holds(method.extract([shared], key)[0], text), None)
    quickly = getattr(method.channel, "unmoved_readings", None)
    for soft in quickly(shared) if quickly else [method.channel.extract([shared])]:
        if arrives(method.codec, text, soft, key):
            return Shared(True, None)
    sent = method.codec.encode([text], key)
    return Shared(False, float(np.vdot(sent, soft) / (np.linalg.norm(sent) * np.linalg.norm(soft) or 1)))


def fragility(
    marked: Pixels, saved: Pixels | None, psnr: float, text: str, key: Key, method: Method
) -> str | None:
    """A warning, unless the text survives sharing. `saved` is what a file holds of the `marked` pixels."""
    shared = after_sharing(marked if saved is None else saved, text, key, method)
    if shared.survives:
        return None
    is_lossy = saved is not None and not np.array_equal(marked, saved)
    if is_lossy and after_sharing(marked, text, key, method).survives:
        cause = "this file's own compression has already weakened it"
    elif (shared.cosine or 0) > _NOISY_COSINE or (shared.cosine is None and len(text) > _SHORT_TEXT):
        cause = "the text leaves too little room for noise"
    elif psnr > DEFAULT_PSNR + 1:
        cause = f"it is so faint in this picture ({psnr:.0f} dB) that JPEG rounds it away"
    else:
        cause = "JPEG leaves too little of it in this picture"
    stronger = max(20, min(DEFAULT_PSNR, round(psnr) - _STRONGER_DB))
    return (
        f"The mark is unlikely to survive sharing, as {cause}: the text was lost at JPEG quality "
        f"{SHARING_QUALITY}. Use a shorter text or a stronger mark (--psnr {stronger:g}), "
        "or save and send it as PNG"
    )
