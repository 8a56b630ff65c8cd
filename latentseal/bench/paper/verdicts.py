"""Whether our value agrees with the paper's, given that both are samples and that many are judged at once."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from latentseal.bench.paper.matching import Differences, Record
from latentseal.bench.paper.published import Measure, Result

REPRODUCED, NOT_REPRODUCED, NOT_COMPARABLE, NOT_RUN = VERDICTS = (
    "reproduced",
    "not reproduced",
    "not comparable",
    "not run",
)
FALSE_ALARMS = 0.05
"""The most that a faithful replication risks of any "not reproduced", over the whole scorecard."""
WIDEST = 5
"""In tolerances. A wider interval would hold almost any value, so holding the paper's proves nothing."""

_WIDEST_OF_PAPERS = 1.5
_Z95 = NormalDist().inv_cdf(0.975)
_SLACK = 1e-9

Range = tuple[float, float]


def judge(
    theirs: Range,
    ours: Range,
    tolerance: float,
    differences: Differences,
    refuting: float | None = None,
    widest: float | None = None,
) -> tuple[str, str]:
    """The verdict and its reason. The gap between the ranges agrees up to `tolerance`, and refutes the
    paper beyond `refuting`; between the two it does neither."""
    if differences:
        return NOT_COMPARABLE, "; ".join(dict.fromkeys(differences))
    gap = max(ours[0] - theirs[1], theirs[0] - ours[1]) - _SLACK
    side = "higher" if ours[0] > theirs[1] else "lower"
    if gap > (tolerance if refuting is None else refuting):
        return NOT_REPRODUCED, f"ours is {side}"
    if ours[1] - ours[0] > (WIDEST * tolerance if widest is None else widest):
        return NOT_COMPARABLE, "our interval is too wide to tell"
    if gap > tolerance:
        return NOT_COMPARABLE, f"too close to call: ours is {side}, as chance allows among so many values"
    return REPRODUCED, f"agrees, with a tolerance of {tolerance:.3g}"


@dataclass(frozen=True)
class Comparison:
    """One value of the paper, and ours with its 95% interval."""

    measure: Measure
    theirs: Range
    value: float
    low: float
    high: float
    """NaN, like `low`, for a value without an interval."""
    samples: int
    """How many the paper's value rests on."""
    sd: float = math.nan
    """Of those samples, where the paper prints it."""

    @property
    def ours(self) -> Range:
        return (self.value, self.value) if math.isnan(self.low) else (self.low, self.high)

    def verdict(self, family: int, differences: Differences) -> tuple[str, str]:
        """`family` counts the sampled values that are judged, this one included."""
        widest = WIDEST * self._least_tolerance()
        if self.measure.error in ("rate", "sd"):
            # Nobody can be asked for much more precision than the paper had.
            widest = max(widest, _WIDEST_OF_PAPERS * sum(self._their_margin(_Z95, way) for way in (-1, 1)))
        return judge(self.theirs, self.ours, self.tolerance(), differences, self.tolerance(family), widest)

    def tolerance(self, family: int = 1) -> float:
        """How far beyond our interval chance may put the paper's value, with Bonferroni's correction."""
        if self.measure.error is None or math.isnan(self.value):
            return self._least_tolerance()
        z = NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / max(family, 1))
        way = 1 if self.value > self.theirs[1] else -1
        margin = self._our_margin(-way)
        # Independent errors add in squares; each is taken on the side that faces the other value.
        together = math.hypot(margin * z / _Z95, self._their_margin(z, way))
        return max(self._least_tolerance(), self.measure.rounding + together - margin)

    def _least_tolerance(self) -> float:
        return self.measure.tolerance * (abs(self.theirs[0]) if self.measure.relative else 1)

    def _our_margin(self, way: int) -> float:
        return abs(self.ours[way > 0] - self.value)

    def _their_margin(self, z: float, way: int) -> float:
        """How far `z` standard errors reach above the paper's value if `way` is 1, or below if it is -1."""
        stated = self.theirs[way > 0]
        match self.measure.error:
            case "rate":
                return 100 * abs(_wilson_bound(stated / 100, self.samples, way * z) - stated / 100)
            case "sd":
                return z * self.sd / math.sqrt(self.samples)
            case "ours":
                return self._our_margin(way) * z / _Z95
            case share:
                return z * (share or 0) * abs(stated)


def _wilson_bound(rate: float, samples: int, z: float) -> float:
    spread = math.sqrt(rate * (1 - rate) * samples + z**2 / 4)
    return (rate * samples + z**2 / 2 + z * spread) / (samples + z**2)


def compare(result: Result, claim: Record, column: str, row: Record) -> Comparison:
    """A value of the paper's row `claim`, and the same column of our `row`, which may lack it."""
    stated = claim[column]
    value, low, high = (float(row.get(f"{column}{end}", math.nan)) for end in ("", "_low", "_high"))
    return Comparison(
        result.values[column],
        (stated[0], stated[1]) if isinstance(stated, list) else (stated, stated),
        value,
        low,
        high,
        result.samples_on.get(claim.get("corpus", ""), result.samples),
        claim.get("sd", math.nan),
    )
