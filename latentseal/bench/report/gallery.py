"""The example photos of a run, for the report and the qualitative figure."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from latentseal.bench.storage.records import read_json

GAIN = 10


def read_examples(results: Path) -> list[dict[str, Any]]:
    path = results / "examples" / "examples.json"
    return read_json(path) if path.exists() else []


def pictures(results: Path, example: dict[str, Any], side: int) -> list[tuple[str, Image.Image]]:
    """Titled thumbnails: the cover, the marked image, their amplified difference, and the attacked image."""
    cover, marked, attacked = (
        _open(results / "examples" / example[f"{kind}_file"]) for kind in ("cover", "marked", "attacked")
    )
    difference = np.asarray(marked, float) - np.asarray(cover.resize(marked.size), float)
    mark = Image.fromarray(np.clip(128 + GAIN * difference, 0, 255).astype(np.uint8))
    images = [("cover", cover), ("marked", marked), (f"mark × {GAIN}", mark), (example["attack"], attacked)]
    for _, image in images:
        image.thumbnail((side, side), Image.Resampling.LANCZOS)
    return images


def describe(example: dict[str, Any]) -> str:
    """The outcome and the measurements that the example has."""
    parts = [
        "exact" if example["decoded"] == example["message"] else "not exact",
        "trusted" if example.get("trusted") else "not trusted",
    ]
    forms = {
        "psnr": "PSNR {:.1f} dB",
        "ssim": "SSIM {:.3f}",
        "cosine": "cosine {:.3f}",
        "confidence": "score {:.0f}",
    }
    known = {key: value for key in forms if (value := example.get(key)) is not None and np.isfinite(value)}
    return ", ".join([*parts, *(forms[key].format(value) for key, value in known.items())])


def _open(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")
