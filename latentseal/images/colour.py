"""Bring any of Pillow's modes to 8-bit RGB and alpha that look the same."""

import io
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageCms

from latentseal.errors import LatentSealError

_DEEP_MODES = ("I", "F", "I;16", "I;16L", "I;16B", "I;16N")
_WHITE_IS_ZERO = 0
_LARGEST_PNG_NUMBER = 40_000
# Pillow scales these PNG samples to 8 bits, but not the colour that the file declares transparent.
_COLOUR_KEY_SCALES = {"L;2": 85, "L;4": 17, "RGB;16B": 1 / 256}


def profile_space(profile: bytes | None) -> str:
    """The colour space in an ICC profile's header, such as RGB, GRAY or CMYK."""
    return profile[16:20].decode("latin-1").strip() if isinstance(profile, bytes) else ""


def to_srgb(image: Image.Image, profile: bytes) -> Image.Image:
    """`image` as sRGB. A damaged profile is ignored, as viewers ignore it."""
    try:
        transform = ImageCms.buildTransform(
            io.BytesIO(profile), ImageCms.createProfile("sRGB"), image.mode, "RGB"
        )
    except ImageCms.PyCMSError:
        return image.convert("RGB")
    return transform.apply(image)


def _white_level(image: Image.Image, samples: NDArray) -> int:
    bits = getattr(image, "tag_v2", {}).get(ExifTags.Base.BitsPerSample, (16,))[0]
    if image.mode.startswith("I;16") or (image.format, image.mode) == ("PPM", "I"):
        return 2**bits - 1
    # 32-bit samples declare no range, so take the smallest usual one that holds them.
    for white in (1, 255, 65535) if image.mode == "F" else (255, 65535):
        if samples.min() >= 0 and samples.max() <= white:
            return white
    raise LatentSealError("has samples outside 0 to 65535, so white is unknown; export it with 8 or 16 bits")


def _to_8_bits(image: Image.Image) -> Image.Image:
    samples = np.asarray(image)
    scale = np.float32(255 / _white_level(image, samples))
    grey = np.rint(samples.astype(np.float32) * scale).astype(np.uint8)
    inverted = getattr(image, "tag_v2", {}).get(ExifTags.Base.PhotometricInterpretation) == _WHITE_IS_ZERO
    return Image.fromarray(255 - grey if inverted else grey)


def to_rgb(image: Image.Image) -> Image.Image:
    """The colours of `image`. An RGB profile still applies to them; a grey or CMYK one has been applied."""
    profile = image.info.get("icc_profile", b"")
    if image.mode in _DEEP_MODES:
        image = _to_8_bits(image)
    elif image.mode in ("RGBa", "La"):
        image = image.convert(image.mode.upper())
    if profile_space(profile) == "GRAY" and image.mode in ("L", "LA"):
        return to_srgb(image.getchannel("L"), profile)
    if profile_space(profile) == image.mode == "CMYK":
        return to_srgb(image, profile)
    if image.mode == "P":
        image = image.convert("RGBA")
    return image if image.mode == "RGB" else image.convert("RGB")


def to_alpha(image: Image.Image, raw_mode: str) -> Image.Image | None:
    """The opacity of `image`, if it has any. `raw_mode` is how a PNG file stored its samples."""
    if not image.has_transparency_data:
        return None
    if image.mode == "P":
        return image.convert("RGBA").getchannel("A")
    if image.getbands()[-1] in ("A", "a") and image.mode != "LAB":
        return image.getchannel(len(image.getbands()) - 1)
    colour_key = np.asarray(image.info["transparency"])
    if (scaled := colour_key * _COLOUR_KEY_SCALES.get(raw_mode, 1)).max() < 256:
        colour_key = scaled.astype(int)
    samples = np.atleast_3d(np.asarray(image.convert("L") if image.mode == "1" else image))
    return Image.fromarray((samples != colour_key).any(axis=2).astype(np.uint8) * 255)


def _are_numbers(values: object, count: int, low: float, high: float) -> bool:
    return (
        isinstance(values, tuple | list)
        and len(values) == count
        and all(isinstance(v, numbers.Real) and math.isfinite(v) and low <= float(v) < high for v in values)
    )


def look_info(image: Image.Image) -> dict[str, Any]:
    """The profile, gamma and resolution that still apply once `image` is 8-bit RGB."""
    get = image.info.get
    sound = {
        "icc_profile": profile_space(get("icc_profile")) == "RGB",
        "gamma": _are_numbers([get("gamma")], 1, 0, _LARGEST_PNG_NUMBER),
        "chromaticity": _are_numbers(get("chromaticity"), 8, 0, _LARGEST_PNG_NUMBER),
        "srgb": get("srgb") in range(4),
    }
    info = {name: get(name) for name, is_sound in sound.items() if is_sound}
    if _are_numbers(get("dpi"), 2, 1.001, 65535):  # Pillow reports 1 dpi for a TIFF that states none
        info["dpi"] = tuple(map(float, image.info["dpi"]))
    return info
