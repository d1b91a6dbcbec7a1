"""The smooth level h and its rate dh/dt at each pair.

Waves or noise in h would be fitted as a scale error, and in dh/dt would shrink the lag, so
both come from a local cubic that is long beside a seiche and short beside the tide.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tidecal.insitu.pairs import Pairs
from tidecal.insitu.result import Floats
from tidecal.insitu.screen import DENSE_INTERVAL_S, jump_limit_mm, typical_interval_s

TIDE_PERIOD_S = 44714.0

_HALF_WINDOW_S = 5400.0
# A wider cubic no longer follows a semidiurnal tide.
_WIDEST_HALF_WINDOW_S = 18000.0
_KNOT_S = 300.0
_REACH = 20
_CHUNK = 4096
# The Bay of Fundy rises at about 1.2 mm/s.
_FASTEST_MM_PER_S = 1.5


@dataclass(frozen=True)
class Tide:
    level_mm: Floats
    # NaN where readings are too far apart to give one.
    rate_mm_per_s: Floats


def covered_s(time_s: Floats) -> float:
    """The time that the readings span, less their gaps."""
    interval_s = typical_interval_s(time_s)
    return float(np.minimum(np.diff(time_s), max(3 * interval_s, 1800)).sum() + interval_s)


def run_starts(*keys: NDArray[np.generic]) -> NDArray[np.intp]:
    """Where each run begins in which none of the keys changes."""
    changes = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.append(0, np.flatnonzero(changes) + 1)


def _local_cubics(
    time_s: Floats,
    level_mm: Floats,
    weight: Floats,
    piece: NDArray[np.intp],
    wanted: NDArray[np.intp],
) -> Floats:
    """Taylor coefficients about each wanted knot; NaN where its piece has too few knots near."""
    near = wanted[:, None] + np.arange(-_REACH, _REACH + 1)
    inside = (near >= 0) & (near < len(time_s))
    near = near.clip(0, len(time_s) - 1)
    inside &= piece[near] == piece[wanted, None]
    ahead_s = time_s[near] - time_s[wanted, None]
    distance_s = np.where(inside, np.abs(ahead_s), np.inf)
    half_s = np.maximum(_HALF_WINDOW_S, 1.1 * np.partition(distance_s, 4)[:, 4])
    fits = half_s <= _WIDEST_HALF_WINDOW_S
    half_s = np.where(fits, half_s, _WIDEST_HALF_WINDOW_S)[:, None]

    kernel = weight[near] * (1 - np.minimum(distance_s / half_s, 1) ** 2) ** 2
    powers = np.ones((*near.shape, 4))
    for order in range(1, 4):
        powers[..., order] = powers[..., order - 1] * ahead_s / half_s
    weighted = (powers * kernel[..., None]).transpose(0, 2, 1)
    normal = weighted @ powers
    # The ridge settles the curvature of a stretch too short to show any.
    normal += normal[:, :1, :1] * np.diag([0, 1e-12, 1e-9, 1e-9])
    rise_mm = level_mm[near] - level_mm[wanted, None]
    cubics = np.linalg.solve(normal, weighted @ rise_mm[..., None])[..., 0] / half_s ** np.arange(4)
    cubics[:, 0] += level_mm[wanted]
    cubics[~fits] = np.nan
    return np.asarray(cubics, float)


def _smooth(time_s: Floats, level_mm: Floats, breaks_s: Floats, at_s: Floats) -> Tide:
    # A curve through a sensor's jump, or through a loss of the clock, would be a false rate.
    limit_mm = jump_limit_mm(level_mm) + _FASTEST_MM_PER_S * np.diff(time_s)
    piece = np.append(0, np.cumsum(np.abs(np.diff(level_mm)) > limit_mm))
    piece += np.searchsorted(breaks_s, time_s, "right")
    knot_s = min(_KNOT_S, (time_s[-1] - time_s[0]) / 16)
    starts = run_starts((time_s - time_s[0]) // knot_s, piece)
    count = np.diff(starts, append=len(time_s)).astype(float)
    knot_time_s = np.add.reduceat(time_s - time_s[0], starts) / count + time_s[0]
    knot_mm = np.add.reduceat(level_mm, starts) / count

    knot = (np.searchsorted(time_s[starts], at_s, "right") - 1).clip(0)
    wanted, which = np.unique(knot, return_inverse=True)
    knots = knot_time_s, knot_mm, count, piece[starts]
    cubics = np.concatenate(
        [_local_cubics(*knots, wanted[at : at + _CHUNK]) for at in range(0, len(wanted), _CHUNK)]
    )
    c0, c1, c2, c3 = (column[which] for column in cubics.T)
    x = at_s - knot_time_s[knot]
    return Tide(c0 + x * (c1 + x * (c2 + x * c3)), c1 + x * (2 * c2 + 3 * x * c3))


def _from_gauge(pairs: Pairs, breaks_s: Floats) -> Tide:
    """The gauge's curve, brought to the reference's scale and clock (two-stage least squares)."""
    seen = _smooth(pairs.gauge.time_s, pairs.gauge.level_mm, breaks_s, pairs.time_s)
    known = ~np.isnan(seen.level_mm)
    if np.count_nonzero(known) < 4 or not np.ptp(seen.level_mm[known]):
        return seen
    design = np.column_stack([np.ones(len(known)), seen.level_mm, seen.rate_mm_per_s])
    mapping = np.linalg.lstsq(design[known], pairs.reference_mm[known])[0]
    level_mm = design @ mapping
    gain = np.copysign(level_mm[known].std() / seen.level_mm[known].std(), mapping[1])
    return Tide(level_mm, gain * seen.rate_mm_per_s)


def trace_tide(pairs: Pairs, breaks_s: Floats) -> Tide:
    """`breaks_s` are the times at which the clock jumps by an unknown amount."""
    interval_s = typical_interval_s(pairs.time_s)
    sparse = pairs.reference.occasional or interval_s > DENSE_INTERVAL_S
    if sparse and typical_interval_s(pairs.gauge.time_s) < 0.75 * interval_s:
        tide = _from_gauge(pairs, breaks_s)
    else:
        tide = _smooth(pairs.time_s, pairs.reference_mm, breaks_s, pairs.time_s)
    level_mm = np.where(np.isnan(tide.level_mm), pairs.reference_mm, tide.level_mm)
    return Tide(level_mm, tide.rate_mm_per_s)
