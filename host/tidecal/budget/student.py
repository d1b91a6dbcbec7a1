"""Student's t and Fisher's F. scipy checks them in the tests, but is too slow to load for them."""

import math
from functools import lru_cache
from statistics import NormalDist

# Beyond this, t and the normal distribution agree to better than the arithmetic here.
_NORMAL_DOF = 1e7


def _incomplete_beta(a: float, b: float, x: float, y: float) -> float:
    """The regularised function at x, with y = 1 - x, by its continued fraction (DLMF 8.17.22)."""
    if x <= 0 or y <= 0:
        return float(x > 0)
    if x > (a + 1) / (a + b + 2) and y <= (b + 1) / (a + b + 2):
        return 1 - _incomplete_beta(b, a, y, x)
    fraction, upper, lower = 1.0, 1.0, 0.0
    for step in range(1, 20_000):
        m = step // 2
        term = -(a + m) * (a + b + m) if step % 2 else m * (b - m)
        term *= x / ((a + step - 1) * (a + step))
        lower = 1 / (1 + term * lower or 1e-300)
        upper = 1 + term / upper or 1e-300
        fraction *= upper * lower
        if abs(upper * lower - 1) < 1e-15:
            break
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return math.exp(a * math.log(x) + b * math.log(y) - log_beta) / (a * fraction)


def f_tail(ratio: float, dof_above: float, dof_below: float) -> float:
    """The probability that a ratio of two variances exceeds `ratio`."""
    if math.isinf(ratio):
        return 0.0
    dof_below = min(dof_below, _NORMAL_DOF)
    total = dof_below + dof_above * ratio
    return _incomplete_beta(
        dof_below / 2, dof_above / 2, dof_below / total, dof_above * ratio / total
    )


def two_tails(t: float, dof: float) -> float:
    """The probability of lying outside ±t."""
    return math.erfc(abs(t) / math.sqrt(2)) if dof >= _NORMAL_DOF else f_tail(t * t, 1, dof)


def below(t: float, dof: float) -> float:
    tail = two_tails(t, dof) / 2
    return 1 - tail if t > 0 else tail


@lru_cache(maxsize=256)
def coverage_factor(probability: float, dof: float) -> float:
    """The t for which ±t holds `probability`."""
    low = high = NormalDist().inv_cdf((1 + probability) / 2)
    if dof >= _NORMAL_DOF:
        return low
    while two_tails(high, dof) > 1 - probability:
        low, high = high, 2 * high
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if two_tails(middle, dof) > 1 - probability else (low, middle)
    return high
