"""Find the strength at which a mark just meets a budget."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latentseal import DEFAULT_PSNR
from latentseal.errors import LatentSealError
from latentseal.metrics.budget import Budget
from latentseal.metrics.catalog import built_in
from latentseal.metrics.image import Scorer
from latentseal.protocols import Pixels
from latentseal.watermark.strength import OwnStrength, match_psnr, require_image_of, rescaled

TOLERANCE = 0.02
"""As a share of the budget's distance from a perfect score. It is worth about 0.1 dB."""

_PSNR_RANGE = (20.0, 80.0)
_MOST_REQUESTS, _MOST_TRIMS = 8, 16
_LARGEST_TRIM_DB, _LARGEST_STEP_DB = 6.0, 12.0
# How far the logarithm of the distance from a perfect score falls per dB. It only sets the first step.
_USUAL_FALL = {"lpips": 0.23, "cvvdp": 0.2, "ssimulacra2": 0.13}


class _Trial(NamedTuple):
    decibels: float
    image: Pixels
    excess: float
    """The logarithm of its visibility over the budget's."""

    @property
    def meets_budget(self) -> bool:
        return abs(math.expm1(self.excess)) <= TOLERANCE


def _closest(
    attempt: Callable[[float], _Trial], last: _Trial, fall: float, limits: tuple[float, float], steps: int
) -> _Trial:
    """The secant method, falling back on bisection when it leaves the bracket."""
    best, too_strong, too_faint = last, -math.inf, math.inf
    for _ in range(steps):
        if best.meets_budget:
            break
        if last.excess > 0:
            too_strong = last.decibels
        else:
            too_faint = last.decibels
        step = np.clip(last.excess / fall, -_LARGEST_STEP_DB, _LARGEST_STEP_DB)
        decibels = float(np.clip(last.decibels + step, *limits))
        if not too_strong < decibels < too_faint:
            decibels = (too_strong + too_faint) / 2
        if not math.isfinite(decibels) or decibels == last.decibels:
            break
        trial = attempt(decibels)
        measured = (last.excess - trial.excess) / (decibels - last.decibels)
        fall = measured if measured > 0 else fall / 2
        best, last = min(best, trial, key=lambda tried: abs(tried.excess)), trial
    return best


class _Marks:
    """Asks the method at each PSNR, until two equal answers show that it ignores the PSNR."""

    def __init__(self, embed: Callable[[float], NDArray]) -> None:
        self._embed = embed
        self._first: NDArray | None = None
        self._requests = 0
        self._fixed = False

    def at(self, psnr: float) -> NDArray:
        if self._fixed and self._first is not None:
            return self._first
        mark = self._embed(psnr)
        self._requests += 1
        if self._first is None:
            self._first = mark
        elif self._requests == 2:
            self._fixed = np.array_equal(mark, self._first)
        return mark


def hold_to_budget(
    cover: Pixels,
    embed: Callable[[float], NDArray],
    budget: Budget,
    scorer: Scorer,
    start_psnr: float = DEFAULT_PSNR,
) -> Pixels:
    """The 8-bit marked image that meets the budget. `embed(psnr)` must hand its argument on unchanged."""
    metric = budget.metric
    if metric is None:
        require_image_of(cover, mark := embed(OwnStrength(start_psnr)))
        return np.clip(np.rint(mark), 0, 255).astype(np.uint8)
    if metric == "psnr":
        return match_psnr(cover, embed(budget.target), budget.target)
    about, marks = built_in(metric).metric, _Marks(embed)
    if min(cover.shape[:2]) < about.smallest_side:
        raise LatentSealError(
            f"{about.heading} needs an image of at least {about.smallest_side} pixels a side."
        )

    def judge(decibels: float, image: Pixels) -> _Trial:
        distance = abs(scorer.score(cover, image, [metric])[metric] - about.perfect)
        return _Trial(decibels, image, math.log(max(distance / abs(budget.target - about.perfect), 1e-6)))

    def request(psnr: float) -> _Trial:
        return judge(psnr, match_psnr(cover, marks.at(psnr), psnr))

    def trim(decibels: float) -> _Trial:
        return judge(decibels, rescaled(cover, nearest.image, 10 ** (-decibels / 20), dither=True))

    fall = _USUAL_FALL[metric]
    nearest = _closest(request, request(start_psnr), fall, _PSNR_RANGE, _MOST_REQUESTS - 1)
    # Rounding, or a method's own steps, can jump over the budget. Dithered scaling has no such jumps.
    limits = (-_LARGEST_TRIM_DB, _LARGEST_TRIM_DB)
    final = _closest(trim, nearest._replace(decibels=0.0), fall, limits, _MOST_TRIMS)
    if not final.meets_budget:
        score = scorer.score(cover, final.image, [metric])[metric]
        raise LatentSealError(
            f"The mark cannot be held to {budget.label} on this image; {score:.6g} came closest."
        )
    return final.image
