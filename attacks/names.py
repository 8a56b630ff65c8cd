"""Attack names, such as `jpeg_40` or the chain `crop_90+jpeg_60`."""

import difflib
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from numpy.random import Generator

from attacks import geometric, layouts, overlays, valuemetric
from attacks.suites import SUITES
from attacks.valuemetric import Pixels

Attack = Callable[[Pixels, Generator], Pixels]


class UnknownAttackError(ValueError):
    """The name is no distortion's, or its strength is out of range."""


class _Range(NamedTuple):
    low: float
    high: float
    step: int | None = None
    optional: bool = False

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high and (self.step is None or (value - self.low) % self.step == 0)

    def __str__(self) -> str:
        return f"from {self.low:g} to {self.high:g}" + (f" in steps of {self.step}" if self.step else "")


_FAMILIES: dict[str, tuple[Callable[..., Pixels], _Range | None]] = {
    function.__name__: (function, strengths)
    for strengths, functions in [
        (None, [valuemetric.identity, valuemetric.greyscale, geometric.hflip, geometric.vflip]),
        (None, [geometric.rotate_any_white, geometric.rotate_any_mirror, overlays.screenshot]),
        (None, [geometric.crop_9x16, layouts.camera, layouts.paste, layouts.story]),
        (_Range(0, 100), [valuemetric.brightness, valuemetric.contrast, valuemetric.saturation]),
        (_Range(-0.5, 0.5), [valuemetric.hue, valuemetric.hue_float]),
        (_Range(0, 255), [valuemetric.noise]),
        (_Range(1, 99, step=2), [valuemetric.blur, valuemetric.median]),
        (_Range(0.1, 50), [valuemetric.blur_sigma]),
        (_Range(1, 100, step=1), [valuemetric.jpeg, valuemetric.webp, valuemetric.avif]),
        (_Range(-360, 360), [geometric.rotate]),
        (_Range(0.05, 8), [geometric.resize, geometric.aspect]),
        (_Range(0, 0.9), [geometric.perspective, geometric.perspective_mirror]),
        (_Range(0, 20, optional=True), [geometric.elastic]),
        (_Range(1, 8192, step=1), [geometric.thumbnail]),
        (_Range(1, 100), [geometric.crop, overlays.banner, overlays.splice, overlays.erase]),
    ]
    for function in functions  # type: ignore[attr-defined]
}


def _single(name: str, other_names: Collection[str]) -> Attack:
    graded = re.fullmatch(r"(.+)_(-?\d+(?:\.\d+)?)", name)
    family = graded[1] if graded else name
    if family not in _FAMILIES:
        known = {*_FAMILIES, *other_names, *(attack for suite in SUITES.values() for attack in suite)}
        near = difflib.get_close_matches(name, sorted(known), n=1)
        hint = f"Did you mean '{near[0]}'?" if near else f"Known: {', '.join(sorted(_FAMILIES))}."
        raise UnknownAttackError(f"Unknown attack '{name}'. {hint}")
    function, strengths = _FAMILIES[family]
    if strengths is None:
        if graded:
            raise UnknownAttackError(f"The attack '{family}' takes no strength.")
        return function
    if not graded and strengths.optional:
        return function
    if not graded or not strengths.holds(strength := float(graded[2])):
        raise UnknownAttackError(f"Write the attack '{name}' as {family}_N, with N {strengths}.")
    return lambda image, rng: function(image, rng, strength)


def distortion(name: str, other_names: Collection[str] = ()) -> Attack:
    """The distortion with this name. Names joined by `+` are applied from left to right.

    The error for an unknown name may suggest one of `other_names`.
    """
    steps = [_single(step, other_names) for step in name.split("+")]

    def chain(image: Pixels, rng: Generator) -> Pixels:
        for step in steps:
            image = step(image, rng)
        return image

    return chain
