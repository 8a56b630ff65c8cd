import pandas as pd
import pytest

from latentseal.bench.studies.breaking_points.drawing import breaking_points


@pytest.mark.parametrize(
    ("rates", "strongest", "fails_at"),
    [
        ([100, 90, 89, 0], 60, 40),
        ([100, 50, 100, 100], 80, 60),  # a recovery after a failure does not count
        ([80, 100, 100, 100], None, 80),
        ([100, 100, 100, 95], 20, None),
    ],
)
def test_the_point_is_the_last_step_before_the_first_failure(rates, strongest, fails_at):
    curves = pd.DataFrame({"step": range(4), "strength": [80, 60, 40, 20], "exact": rates}).assign(
        family="jpeg", axis="Quality", method="m", attack="a", exact_low=0, exact_high=100, covers=10
    )
    (point,) = breaking_points(curves[::-1]).to_dict("records")
    found = [None if pd.isna(point[name]) else point[name] for name in ("strength", "fails_at")]
    assert found == [strongest, fails_at]
