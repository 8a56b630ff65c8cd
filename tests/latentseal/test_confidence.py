import mpmath
import numpy as np
import pytest

from latentseal.confidence import log10_p_value


@pytest.mark.parametrize("dimension", [2, 3, 32, 256, 1024, 4096])
def test_matches_mpmath(dimension):
    cosines = [1e-4, 0.05, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.984, 0.996, 0.997, 0.999, 0.999999, 1 - 1e-15]
    with mpmath.workdps(60):
        tails = [mpmath.betainc((dimension - 1) / 2, 0.5, 0, 1 - mpmath.mpf(c) ** 2, True) for c in cosines]
        expected = [float(mpmath.log10(tail)) for tail in tails]
    assert log10_p_value(cosines, dimension) == pytest.approx(expected, rel=1e-9, abs=1e-10)


def test_the_default_is_the_papers_formula_and_one_sided_is_half():
    assert log10_p_value(0.984) == pytest.approx(-192.3329459)
    assert log10_p_value(0.984, two_sided=False) == pytest.approx(-192.3329459 - np.log10(2))


def test_one_sided_is_the_area_of_a_cap_on_the_ordinary_sphere():
    cosines = np.linspace(-1, 0.99, 41)
    assert 10 ** log10_p_value(cosines, 3, two_sided=False) == pytest.approx((1 - cosines) / 2)


@pytest.mark.parametrize("two_sided", [True, False])
def test_is_finite_and_never_rises(two_sided):
    values = log10_p_value([np.nan, -2, *np.linspace(-1, 1, 4001), 1.0000001, np.inf], two_sided=two_sided)
    assert np.isfinite(values).all()
    assert (np.diff(values) <= 0).all()
    assert values[0] == 0
