"""Finding readings that are not water levels. Nothing here changes or fills in a value."""

from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from tidecal.insitu.result import Flags, Floats

Causes = NDArray[np.int8]


class Cause(IntEnum):
    NONE = 0
    GAP = 1
    SENTINEL = 2
    SPIKE = 3
    DROPOUT = 4
    STUCK = 5


# Beyond this interval the tide itself moves too much for a reading to be judged by its neighbours.
DENSE_INTERVAL_S = 900.0
MAX_LEVEL_MM = 1e7

_SPIKE_FLOOR_MM = 20.0
_JUMP_FLOOR_MM = 200.0
_STUCK_FLOOR_MM = 30.0
_STUCK_S = 600.0
_FLAT_MM = 15.0
_FLAT_S = 5400.0
_COARSEST_MM = 20.0
# 999, 999.9, 9999, 99.99 and so on in any metric unit, and the ends of 16-bit registers.
_SENTINELS = np.array(
    [(10**nines - 1) * 10.0**shift for nines in range(3, 8) for shift in range(-1, 4)]
    + [32767, 32768, 65535, 7999e3]
)


def typical_interval_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else np.inf


def resolution_mm(level_mm: Floats) -> float:
    """The smallest change that the readings show, up to what the coarsest gauge resolves."""
    changes = np.abs(np.diff(level_mm))
    changes = changes[changes > 1e-6]
    return float(changes.min(initial=_COARSEST_MM))


def spikes(values_mm: Floats, window: int, coarsest_mm: float) -> Flags:
    """Values that leave the running median by some 7 standard deviations. A step is kept."""
    if len(values_mm) < 5:
        return np.zeros(len(values_mm), bool)
    window = min(window, len(values_mm) - 1 | 1)
    departure = np.abs(values_mm - median_filter(values_mm, window, mode="mirror"))
    # On a steady slope the median is the value itself, so the departures alone give no scale.
    change = np.abs(np.diff(values_mm, prepend=values_mm[1]))
    floor_mm = max(_SPIKE_FLOOR_MM, 3 * coarsest_mm)
    limit = max(floor_mm, 7 * np.median(change), 10 * np.median(departure))
    # A storm raises the limit while it lasts.
    local = 7 * median_filter(change, min(121, len(change) - 1 | 1), mode="mirror")
    return np.asarray(departure > np.maximum(limit, local))


def _sentinels(level_mm: Floats) -> Flags:
    suspect = np.isin(np.round(np.abs(level_mm), 3), np.round(_SENTINELS, 3))
    if suspect.all():
        return suspect
    # The water may really stand at 9999 mm. Then its neighbours stand near it.
    index = np.arange(len(level_mm))
    others = level_mm[~suspect]
    margin = max(_SPIKE_FLOOR_MM, 7 * np.median(np.abs(np.diff(others, prepend=others[0]))))
    return np.asarray(
        suspect & (np.abs(level_mm - np.interp(index, index[~suspect], others)) > margin)
    )


def screen_series(time_s: Floats, level_mm: Floats, *, occasional: bool) -> Causes:
    """What one sensor's readings show by themselves: gaps, sentinels and spikes."""
    causes = np.zeros(len(level_mm), np.int8)
    causes[np.isnan(level_mm)] = Cause.GAP
    causes[np.abs(level_mm) > MAX_LEVEL_MM] = Cause.SENTINEL
    good = np.flatnonzero(causes == Cause.NONE)
    causes[good[_sentinels(level_mm[good])]] = Cause.SENTINEL
    good = np.flatnonzero(causes == Cause.NONE)
    interval_s = typical_interval_s(time_s[good])
    if not occasional and interval_s <= DENSE_INTERVAL_S:
        # A lone reading between two gaps has no neighbours to be judged by.
        apart = np.diff(time_s[good], prepend=-np.inf, append=np.inf) > 10 * interval_s
        edge = apart[:-1] | apart[1:]
        found = good[spikes(level_mm[good], 11, resolution_mm(level_mm[good])) & ~edge]
        # An echo that is lost reads as the bottom of the range.
        lost = np.abs(level_mm[found]) < 0.03 * np.median(np.abs(level_mm[good]))
        causes[found] = np.where(lost, Cause.DROPOUT, Cause.SPIKE)
    return causes


def _moves(level_mm: Floats, floor_mm: float) -> bool:
    """Judged on means, so that waves outside a stilling well do not count as movement."""
    parts = np.array_split(level_mm, 4)
    ripple = np.median(np.abs(np.diff(level_mm, 2))) / np.sqrt(len(parts[-1]))
    return bool(np.ptp([part.mean() for part in parts]) > floor_mm + 3 * ripple)


def _runs(flags: Flags) -> list[slice]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(low, high) for low, high in edges.reshape(-1, 2)]


def stuck(time_s: Floats, level_mm: Floats, other_mm: Floats) -> Flags:
    """Runs of one value, or of noise about one, during which the other sensor saw the tide move."""
    found = np.zeros(len(level_mm), bool)
    if len(level_mm) < 4:
        return found
    edges = np.flatnonzero(np.abs(np.diff(level_mm, prepend=np.inf, append=np.inf)) > 1e-6)
    first, stop = edges[:-1], edges[1:]
    long = (stop - first >= 4) & (time_s[stop - 1] - time_s[first] >= _STUCK_S)
    floor_mm = max(_STUCK_FLOOR_MM, 2 * resolution_mm(level_mm))
    for low, high in zip(first[long], stop[long], strict=True):
        found[low:high] = _moves(other_mm[low:high], floor_mm)

    # A blocked well still flickers. No tide large enough to pass for one is slack for so long.
    window = max(5, int(_FLAT_S / typical_interval_s(time_s)) | 1)
    if window < len(level_mm):
        flat = maximum_filter1d(level_mm, window) - minimum_filter1d(level_mm, window) <= _FLAT_MM
        flat[: window // 2] = flat[-(window // 2) :] = False
        for run in _runs(maximum_filter1d(flat, window)):
            if not found[run].any():
                found[run] = _moves(other_mm[run], 10 * max(_FLAT_MM, np.ptp(level_mm[run])))
    return found


def jump_limit_mm(values_mm: Floats) -> float:
    """A change between neighbours that neither water nor noise explains."""
    return max(_JUMP_FLOOR_MM, 10 * float(np.median(np.abs(np.diff(values_mm)))))


def dropouts(time_s: Floats, gauge_mm: Floats, reference_mm: Floats) -> Flags:
    """Stretches in which the difference jumps far away and one sensor leaves the tide.

    A stretch that lasts and still follows the tide is a step in the offset, and is kept.
    """
    found = np.zeros(len(time_s), bool)
    if len(time_s) < 5:
        return found
    difference = gauge_mm - reference_mm
    limit_mm = jump_limit_mm(difference)
    edges = np.flatnonzero(np.abs(np.diff(difference, prepend=np.inf, append=np.inf)) > limit_mm)
    stretches = [slice(low, high) for low, high in pairwise(edges)]
    follows = [
        each.stop - each.start >= 4
        and time_s[each.stop - 1] - time_s[each.start] >= 1800
        and difference[each].std() < 0.5 * max(gauge_mm[each].std(), reference_mm[each].std())
        for each in stretches
    ]
    sound = [difference[each] for each, kept in zip(stretches, follows, strict=True) if kept]
    usual = np.concatenate(sound) if sound else difference
    low_mm, high_mm = np.percentile(usual, [0, 100] if sound else [25, 75])
    margin_mm = max(limit_mm / 2, 0 if sound else 3 * (high_mm - low_mm))
    for each, kept in zip(stretches, follows, strict=True):
        found[each] = not kept and not (
            low_mm - margin_mm <= np.median(difference[each]) <= high_mm + margin_mm
        )
    # A storm throws the difference as far, but to both sides alike.
    for run in _runs(maximum_filter1d(found, 121)):
        departure_mm = difference[run][found[run]] - np.median(usual)
        if len(departure_mm) >= 20 and 0.25 < np.mean(departure_mm > 0) < 0.75:
            found[run] &= abs(departure_mm.mean()) > 0.3 * departure_mm.std()
    return found


def jumps(time_s: Floats, values_mm: Floats) -> NDArray[np.intp]:
    """The first index after each sudden change that lasts."""
    changes_mm = np.abs(np.diff(values_mm))
    sudden = changes_mm > max(_SPIKE_FLOOR_MM, 10 * np.median(changes_mm))
    sudden &= np.diff(time_s) <= 3 * typical_interval_s(time_s)
    lasting = []
    for index in np.flatnonzero(sudden[7:-7]) + 8:
        before, after = values_mm[index - 8 : index], values_mm[index : index + 8]
        if max(np.ptp(before), np.ptp(after)) < changes_mm[index - 1] / 2:
            lasting.append(index)
    return np.array(lasting, np.intp)
