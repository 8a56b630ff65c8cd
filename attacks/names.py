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
    """The strengths that change a photo. Its ends shut out a number that was meant on another scale."""

    scale: str
    low: float
    high: float
    step: int | None = None
    optional: bool = False
    idle: tuple[float, float] | None = None
    """Strengths between these two leave the photo as it is, or all but so."""

    def holds(self, value: float) -> bool:
        if self.idle and self.idle[0] < value < self.idle[1]:
            return False
        return self.low <= value <= self.high and (self.step is None or (value - self.low) % self.step == 0)

    def __str__(self) -> str:
        steps = f" in steps of {self.step}" if self.step else ""
        gap = ", but not between {:g} and {:g}, which is no attack".format(*self.idle) if self.idle else ""
        return f"from {self.low:g} to {self.high:g}{steps}{gap}. N is {self.scale}"


_FACTOR = "a factor, so 0.5 halves and 2 doubles"
_NEAR_ONE = (0.99, 1.01)
_TURNS = "a share of a full turn, so 0.1 is 36 degrees"
_LEVELS = "σ on the scale from 0 to 255, so multiply a σ on the scale from 0 to 1 by 255"
_WARP = "torchvision's distortion scale, a share of half a side"
_SHIFT = "a percentage of the shorter side"

_FAMILIES: dict[str, tuple[Callable[..., Pixels], _Range | None]] = {
    function.__name__: (function, strengths)
    for strengths, functions in [
        (None, [valuemetric.identity, valuemetric.greyscale, geometric.hflip, geometric.vflip]),
        (None, [geometric.rotate_any_white, geometric.rotate_any_mirror, overlays.screenshot]),
        (None, [geometric.crop_9x16, layouts.camera, layouts.paste, layouts.story]),
        (_Range(_FACTOR, 0, 100, idle=_NEAR_ONE), [valuemetric.brightness, valuemetric.contrast]),
        (_Range(_FACTOR, 0, 10, idle=_NEAR_ONE), [valuemetric.saturation, valuemetric.sharpness]),
        # An 8-bit hue moves in steps of 1/255 of a turn.
        (_Range(_TURNS, -0.5, 0.5, idle=(-0.004, 0.004)), [valuemetric.hue, valuemetric.hue_float]),
        (_Range(_LEVELS, 1, 255), [valuemetric.noise]),
        (_Range("the kernel's side in pixels", 3, 99, step=2), [valuemetric.blur, valuemetric.median]),
        (_Range("σ in pixels", 0.3, 50), [valuemetric.blur_sigma]),
        (_Range("the quality", 1, 100, step=1), [valuemetric.jpeg, valuemetric.webp, valuemetric.avif]),
        (_Range("an angle in degrees", -359.75, 359.75, idle=(-0.25, 0.25)), [geometric.rotate]),
        (_Range(_FACTOR, 0.05, 8, idle=_NEAR_ONE), [geometric.resize, geometric.aspect]),
        (_Range(_WARP, 0.01, 0.9), [geometric.perspective, geometric.perspective_mirror]),
        (_Range(_SHIFT, 0.1, 20, optional=True), [geometric.elastic]),
        (_Range("the longer side in pixels", 2, 8192, step=1), [geometric.thumbnail]),
        (_Range("the percentage of each side that is kept", 2, 99.9), [geometric.crop]),
        (_Range("the percentage of the area that is kept", 1, 99), [layouts.collage]),
        (_Range("a percentage of the height", 1, 100), [overlays.banner]),
        (_Range("a percentage of each side", 1, 100), [overlays.splice, overlays.erase]),
    ]
    for function in functions  # type: ignore[attr-defined]
}
_REFRAMING = (layouts.camera, layouts.paste, layouts.story, overlays.screenshot)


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


def moves_pixels(name: str) -> bool:
    """Whether a step of this chain is a distortion that changes the geometry. Other steps are passed over."""
    families = (re.sub(r"_-?[\d.]+$", "", step) for step in name.split("+"))
    functions = [_FAMILIES[family][0] for family in families if family in _FAMILIES]
    return any(each.__module__ == geometric.__name__ or each in _REFRAMING for each in functions)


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
