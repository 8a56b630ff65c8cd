"""Call a part on a fixed photo, and write a digest of each answer. The arguments are the part and a file."""

import hashlib
import json
import random
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from latentseal.cards.building import build_part, call_metric
from latentseal.cards.schema import MetricPart, Part
from latentseal.protocols import PayloadSpec, Pixels

_TEXT, _OTHER_TEXT, _KEY, _PSNR = "A red bus stops here", "A red car stops here", "fingerprint", 42


def _photo(seed: int = 0) -> Pixels:
    rng = np.random.default_rng(seed)
    clouds = Image.fromarray(rng.integers(40, 216, (12, 16, 3), np.uint8)).resize((320, 256))
    return (np.asarray(clouds) + rng.integers(-8, 9, (256, 320, 3))).astype(np.uint8)


def _with_crop(marked: Any) -> list[Pixels]:
    image = np.rint(marked).clip(0, 255).astype(np.uint8)
    return [image, image[8:, 8:].copy()]


def _calls(role: str, part: Any, payload: PayloadSpec | None, kind: str) -> list[Callable[[], Any]]:
    """Reading an unmarked photo is a call of its own, so that it counts even if marking fails."""
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), payload.size if payload else 64)
    sent = signs / np.linalg.norm(signs) if payload and payload.kind == "vector" else signs

    def embed() -> Any:
        if role == "channel":
            return part.embed([_photo()], sent[None].copy(), _PSNR)[0]
        return part.embed([_photo()], [part.fit(_TEXT)], _KEY, _PSNR)[0]

    def extract(images: list[Pixels]) -> Any:
        return [part.extract([image], *([] if role == "channel" else [_KEY]))[0] for image in images]

    if role == "codec":
        return [lambda: part.encode([_TEXT], _KEY), lambda: part.decode(part.encode([_TEXT], _KEY), _KEY)]
    if role == "attack":
        return [lambda: part(_photo(), np.random.default_rng(0))]
    if role == "metric":
        pairs = {
            "text": (_TEXT, _OTHER_TEXT),
            "image": (_photo(), _photo(1)),
            "bits": (sent, np.roll(sent, 1)),
        }
        return [lambda: call_metric(part, kind, [pairs[kind]])]
    return [lambda: extract([_photo()]), lambda: [marked := embed(), *extract(_with_crop(marked))]]


def _spelt(answer: Any) -> bytes:
    if isinstance(answer, list | tuple):
        return b",".join(map(_spelt, answer))
    if answer is None or isinstance(answer, str):
        return repr(answer).encode()
    return np.asarray(answer.cpu() if hasattr(answer, "cpu") else answer, np.float64).tobytes()


def _digest(call: Callable[[], Any]) -> str:
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 (a plug-in may draw from it)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(0)
    try:
        return hashlib.sha256(_spelt(call())).hexdigest()[:16]
    except Exception as error:  # noqa: BLE001 (failing is an answer too)
        return type(error).__name__


def answers(role: str, given: dict[str, Any], payload: dict[str, Any] | None) -> str:
    spec = PayloadSpec(**payload) if payload else None
    part = (MetricPart if role == "metric" else Part).model_validate(given)
    built = build_part(part, payload=spec) if role == "codec" else build_part(part)
    digests = []
    for call in _calls(role, built, spec, given.get("kind", "")):
        first, second = _digest(call), _digest(call)
        # An answer that differs each time would outdate its jobs at every run.
        digests.append(first if first == second else "varies")
    return " ".join(digests)


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(answers(*json.loads(sys.argv[1])))
