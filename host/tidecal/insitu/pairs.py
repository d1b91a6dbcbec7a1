"""Two series of any rates as pairs of levels at common times, with all that was set aside."""

from dataclasses import dataclass, replace

import numpy as np

from tidecal.insitu.result import Flags, Floats
from tidecal.insitu.screen import (
    Cause,
    Causes,
    dropouts,
    screen_series,
    stuck,
    typical_interval_s,
)
from tidecal.readings.series import Series

# No level is read off between two readings further apart than this.
_LONGEST_BRIDGE_S = 1200.0
_SAME_TIME_S = 1e-3


@dataclass(frozen=True)
class SetAside:
    time_s: Floats
    cause: Causes
    # Otherwise the reference's.
    is_gauge: Flags

    def plus(self, time_s: Floats, cause: Causes | Cause, is_gauge: Flags | bool) -> "SetAside":
        return SetAside(
            np.append(self.time_s, time_s),
            np.append(self.cause, np.broadcast_to(np.int8(cause), time_s.shape)),
            np.append(self.is_gauge, np.broadcast_to(is_gauge, time_s.shape)),
        )


@dataclass(frozen=True)
class Pairs:
    time_s: Floats
    gauge_mm: Floats
    reference_mm: Floats
    set_aside: SetAside
    # Each sensor's own sound readings, at its own rate.
    gauge: Series
    reference: Series

    def without(self, bad: Flags, cause: Cause, is_gauge: bool | None = None) -> "Pairs":
        """Unless told, blames the sensor that is further from its course in the other pairs."""
        time_s, kept_s = self.time_s[bad], self.time_s[~bad]
        blame: Flags | bool = bool(is_gauge)
        if is_gauge is None and len(kept_s):
            gauge_off, reference_off = (
                np.abs(level[bad] - np.interp(time_s, kept_s, level[~bad]))
                for level in (self.gauge_mm, self.reference_mm)
            )
            blame = gauge_off >= reference_off
        return replace(
            self,
            time_s=kept_s,
            gauge_mm=self.gauge_mm[~bad],
            reference_mm=self.reference_mm[~bad],
            set_aside=self.set_aside.plus(time_s, cause, blame),
        )


def part(series: Series, keep: Flags) -> Series:
    return replace(series, time_s=series.time_s[keep], level_mm=series.level_mm[keep])


def _at_own_rate(series: Series) -> Series:
    """A slow column in a fast table is mostly empty cells, and those are not gaps."""
    filled = ~np.isnan(series.level_mm)
    adjacent = np.count_nonzero(filled[1:] & filled[:-1])
    return part(series, filled) if adjacent < 0.2 * np.count_nonzero(filled) else series


def _running_mean(series: Series, window_s: float) -> Floats:
    """Over as many readings on each side, so that the slope of the tide cancels beside a gap."""
    time_s, index = series.time_s, np.arange(len(series.time_s))
    reach = np.minimum(
        index - np.searchsorted(time_s, time_s - window_s / 2),
        np.searchsorted(time_s, time_s + window_s / 2, "right") - 1 - index,
    )
    sums = np.cumsum(np.append(0, series.level_mm - series.level_mm[0]))
    means = (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)
    return np.asarray(means + series.level_mm[0])


def _between(time_s: Floats, level_mm: Floats, at_s: Floats, bridge_s: float) -> Floats:
    """Curved, since straight lines between readings 15 min apart shrink the tide by up to 0.2 %."""
    straight = np.interp(at_s, time_s, level_mm)
    if len(time_s) < 3:
        return straight
    steps_s = np.diff(time_s)
    bend = np.diff(np.diff(level_mm) / steps_s) / (steps_s[:-1] + steps_s[1:])
    bend = np.pad(np.where(np.maximum(steps_s[:-1], steps_s[1:]) <= bridge_s, bend, 0), 1)
    left = (np.searchsorted(time_s, at_s, "right") - 1).clip(0, len(time_s) - 2)
    sag = (at_s - time_s[left]) * (at_s - time_s[left + 1])
    return np.asarray(straight + sag * (bend[left] + bend[left + 1]) / 2)


def _read_off(
    series: Series, causes: Causes, time_s: Floats, window_s: float
) -> tuple[Floats, Causes, Flags]:
    """The levels at `time_s`, why any is missing, and which readings were their neighbours."""
    last = len(series.time_s) - 1
    before = (np.searchsorted(series.time_s, time_s + _SAME_TIME_S) - 1).clip(0, last)
    after = np.searchsorted(series.time_s, time_s - _SAME_TIME_S).clip(0, last)
    interval_s = typical_interval_s(series.time_s)
    bridge_s = 0 if series.occasional else min(1.75 * interval_s, _LONGEST_BRIDGE_S)
    why = np.maximum(causes[before], causes[after])
    why[series.time_s[after] - series.time_s[before] > bridge_s] = Cause.GAP
    neighbours = np.zeros(last + 1, bool)
    neighbours[before] = neighbours[after] = True

    sound = part(series, causes == Cause.NONE)
    if not len(sound.time_s):
        return np.full(len(time_s), np.nan), why, neighbours
    level_mm = _running_mean(sound, window_s) if window_s >= 2 * interval_s else sound.level_mm
    return _between(sound.time_s, level_mm, time_s, bridge_s), why, neighbours


def pair_up(gauge: Series, reference: Series, average_s: float) -> Pairs:
    """Pairs at the times of the slower series, screened for all but small spikes."""
    gauge, reference = _at_own_rate(gauge), _at_own_rate(reference)
    gauge_is_slow = not reference.occasional and (
        gauge.occasional
        or typical_interval_s(gauge.time_s) > 1.01 * typical_interval_s(reference.time_s)
    )
    slow, fast = (gauge, reference) if gauge_is_slow else (reference, gauge)
    slow_causes, fast_causes = (
        screen_series(each.time_s, each.level_mm, occasional=each.occasional)
        for each in (slow, fast)
    )
    shared = (slow.time_s >= fast.time_s[0] - _SAME_TIME_S) & (
        slow.time_s <= fast.time_s[-1] + _SAME_TIME_S
    )
    time_s, slow_mm, causes = slow.time_s[shared], slow.level_mm[shared], slow_causes[shared]
    window_s = min(average_s, typical_interval_s(slow.time_s))
    fast_mm, why, neighbours = _read_off(fast, fast_causes, time_s, window_s)

    bad = (causes != Cause.NONE) | (why != Cause.NONE)
    unpaired = (fast_causes != Cause.NONE) & ~neighbours
    unpaired &= (fast.time_s >= slow.time_s[0]) & (fast.time_s <= slow.time_s[-1])
    set_aside = SetAside(
        time_s[bad], np.maximum(causes, why)[bad], (causes >= why)[bad] == gauge_is_slow
    ).plus(fast.time_s[unpaired], fast_causes[unpaired], not gauge_is_slow)

    levels = slow_mm[~bad], fast_mm[~bad]
    sound = part(slow, slow_causes == Cause.NONE), part(fast, fast_causes == Cause.NONE)
    g, r = (0, 1) if gauge_is_slow else (1, 0)
    pairs = Pairs(time_s[~bad], levels[g], levels[r], set_aside, sound[g], sound[r])
    pairs = pairs.without(
        stuck(pairs.time_s, pairs.gauge_mm, pairs.reference_mm), Cause.STUCK, True
    )
    pairs = pairs.without(
        stuck(pairs.time_s, pairs.reference_mm, pairs.gauge_mm), Cause.STUCK, False
    )
    return pairs.without(dropouts(pairs.time_s, pairs.gauge_mm, pairs.reference_mm), Cause.DROPOUT)
