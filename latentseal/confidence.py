"""The paper's spherical p-value, in logarithms because it underflows at the cosines that matter."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc, betaln, hyp2f1

_LARGEST_COSINE = np.nextafter(1.0, 0.0)
_UNDERFLOW = 1e-280


def log10_p_value(cosine: ArrayLike, dimension: int = 256, two_sided: bool = True) -> NDArray[np.float64]:
    """log10 of the chance that a random unit vector comes at least this close to a given one.

    The paper's formula, I(1 - c²; (d - 1)/2, 1/2), is the two-sided value: twice the one-sided one, and
    here 1 for a negative cosine. The result is finite at cosine 1, and NaN counts as the farthest cosine.
    """
    signed = np.nan_to_num(np.asarray(cosine, np.float64), nan=-1.0)
    log_tail = _log_both_tails(np.minimum(np.abs(signed), _LARGEST_COSINE), dimension)
    if two_sided:
        return np.where(signed > 0, log_tail, 0.0) / np.log(10)
    return np.where(signed > 0, log_tail - np.log(2), np.log1p(-np.exp(log_tail) / 2)) / np.log(10)


def _log_both_tails(cosine: NDArray[np.float64], dimension: int) -> NDArray[np.float64]:
    a = (dimension - 1) / 2
    x = np.atleast_1d((1 - cosine) * (1 + cosine))
    direct = betainc(a, 0.5, x)
    result = np.log(np.maximum(direct, _UNDERFLOW))
    tiny = direct < _UNDERFLOW
    x = x[tiny]
    # I(x; a, 1/2) = x^a 2F1(1/2, 1; a + 1; x/(x - 1)) / (a B(a, 1/2) sqrt(1 - x))
    series = hyp2f1(0.5, 1, a + 1, x / (x - 1))
    result[tiny] = a * np.log(x) - np.log1p(-x) / 2 + np.log(series / a) - betaln(a, 0.5)
    return result.reshape(np.shape(cosine))
