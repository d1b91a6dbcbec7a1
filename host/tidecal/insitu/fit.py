"""The fit of gauge − reference = offset + scale_error·(h − mean h) − lag·dh/dt.

Hysteresis, a step and a drift join the fit only where the data show them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from tidecal.insitu.noise import Blocks, Noise, Posterior, Spread
from tidecal.insitu.result import Estimate, Floats
from tidecal.insitu.tide import covered_s, run_starts

Term = Literal["offset", "scale", "lag", "hysteresis", "drift", "step"]

MIN_SAMPLES = 6

# How unlikely by chance a term must be. A step is the best of many places, so it needs more.
_CHANCE: dict[Term, float] = {"hysteresis": 0.002, "drift": 0.004, "step": 0.00001}
_LEAST_FAULT_MM = 1.0
_LEAST_RANGE_MM = 10.0
_SAMPLES_FOR_FAULTS = 10
# A term is left out if the others imitate all but this share of it.
_LEAST_DISTINCT = 0.003
_BLOCKS = 64
_MOST_BLOCKS = 20_000
# Shorter than this, blocks still show the noise at the period of the tide.
_LONGEST_BLOCK_S = 3600.0


@dataclass(frozen=True)
class Samples:
    """Pairs, or their means over the averaging window."""

    time_s: Floats
    # How many pairs each stands for.
    weight: Floats
    reference_mm: Floats
    difference_mm: Floats
    level_mm: Floats
    # All zero where the readings give no rate.
    rate_mm_per_s: Floats


@dataclass(frozen=True)
class Fit:
    samples: Samples
    estimates: Mapping[Term, Estimate]
    step_time_s: float | None
    fitted_mm: Floats
    residual_sd_mm: float
    _columns: list[Floats]
    _inverse: Floats
    _posterior: Posterior

    def spread_at(self, sample: int, *, with_offset: bool) -> Spread:
        """Of the fitted difference at one sample, or of its departure from the offset."""
        row = np.array([column[sample] for column in self._columns])
        row[0] = with_offset
        return self._posterior.spread(self._inverse @ row)


def _moments(columns: list[Floats], target: Floats, weight: Floats) -> Floats:
    # Column by column: copying weeks of samples into one matrix costs more than the sums.
    weighted = weight * target
    return np.array([column @ weighted for column in columns])


def _normal_matrix(columns: list[Floats], weight: Floats) -> Floats:
    return np.array([_moments(columns, each, weight) for each in columns])


def _combined(columns: list[Floats], factors: Floats) -> Floats:
    total = np.zeros(len(columns[0]))
    for factor, column in zip(factors, columns, strict=True):
        total += factor * column
    return total


def _unexplained(columns: list[Floats], target: Floats, weight: Floats) -> Floats:
    values = np.linalg.solve(_normal_matrix(columns, weight), _moments(columns, target, weight))
    return target - _combined(columns, values.astype(float))


def _add_if_distinct(
    columns: dict[Term, Floats], term: Term, column: Floats, weight: Floats
) -> None:
    rest = _unexplained(list(columns.values()), column, weight)
    if weight @ rest**2 > _LEAST_DISTINCT * (weight @ column**2):
        columns[term] = column


def _centred(column: Floats, weight: Floats) -> Floats:
    return column - np.average(column, weights=weight)


def _main_columns(samples: Samples) -> dict[Term, Floats]:
    columns: dict[Term, Floats] = {"offset": np.ones(len(samples.time_s))}
    if np.ptp(samples.level_mm) >= _LEAST_RANGE_MM:
        columns["scale"] = _centred(samples.level_mm, samples.weight)
        _add_if_distinct(columns, "lag", -samples.rate_mm_per_s, samples.weight)
    return columns


def plain_residuals_mm(samples: Samples) -> Floats:
    """What the three main terms leave."""
    columns = list(_main_columns(samples).values())
    return _unexplained(columns, samples.difference_mm, samples.weight)


def _likeliest_step(columns: list[Floats], samples: Samples) -> int:
    """The first sample after the step that would lower the sum of squares most."""
    weight = samples.weight
    pull = np.cumsum(weight * _unexplained(columns, samples.difference_mm, weight))
    # What is left of a step at each place, once an orthonormal basis of the terms has its share.
    room = np.cumsum(weight)
    for mix in np.linalg.inv(np.linalg.cholesky(_normal_matrix(columns, weight))):
        room -= np.cumsum(weight * _combined(columns, mix)) ** 2
    margin = max(3, len(weight) // 100)
    inner = slice(margin - 1, -margin)
    return margin + int(np.argmax(pull[inner] ** 2 / np.maximum(room[inner], 1e-9)))


def _blocks(samples: Samples, columns: list[Floats], step: int) -> Blocks:
    time_s, count = samples.time_s, len(samples.time_s)
    span_s = covered_s(time_s)
    width_s = max(min(span_s / _BLOCKS, _LONGEST_BLOCK_S), span_s / _MOST_BLOCKS)
    index = np.arange(count)
    starts = run_starts((time_s - time_s[0]) // width_s, index >= step)
    if len(starts) < _BLOCKS / 2:
        starts = run_starts(index * _BLOCKS // count, index >= step)
    weight = np.add.reduceat(samples.weight, starts)
    sums = [np.add.reduceat(column * samples.weight, starts) for column in columns]
    means = np.column_stack(sums) / weight[:, None]
    return Blocks(time_s[starts], time_s[np.append(starts[1:], count) - 1], weight, means)


def _fit_terms(
    samples: Samples, columns: dict[Term, Floats], posterior: Posterior, step: int
) -> Fit:
    design, count = list(columns.values()), len(samples.weight)
    inverse = np.asarray(np.linalg.inv(_normal_matrix(design, samples.weight)), float)
    values = inverse @ _moments(design, samples.difference_mm, samples.weight)
    fitted_mm = _combined(design, values)
    mean_square = np.average((samples.difference_mm - fitted_mm) ** 2, weights=samples.weight)
    return Fit(
        samples=samples,
        estimates={
            term: Estimate(float(value), posterior.spread(row).u)
            for term, value, row in zip(columns, values, inverse, strict=True)
        },
        step_time_s=float(samples.time_s[step]) if "step" in columns else None,
        fitted_mm=fitted_mm,
        residual_sd_mm=float(np.sqrt(mean_square * count / (count - len(columns)))),
        _columns=design,
        _inverse=inverse,
        _posterior=posterior,
    )


def fit_difference(samples: Samples, *, one_clock: bool) -> Fit:
    """Without `one_clock`, the time between stretches is unknown and no drift is sought."""
    columns = _main_columns(samples)
    main, weight, step = list(columns), samples.weight, 0
    if len(weight) >= _SAMPLES_FOR_FAULTS:
        rising = samples.rate_mm_per_s > 0
        if "lag" in columns and 0.15 < rising.mean() < 0.85:
            _add_if_distinct(columns, "hysteresis", np.where(rising, -0.5, 0.5), weight)
        if one_clock:
            _add_if_distinct(columns, "drift", _centred(samples.time_s / 86400, weight), weight)
        step = _likeliest_step(list(columns.values()), samples)
        after = (np.arange(len(weight)) >= step).astype(float)
        _add_if_distinct(columns, "step", _centred(after, weight), weight)

    # The residuals stand in for the difference, so that a datum of metres costs no precision.
    values = [*columns.values(), plain_residuals_mm(samples)]
    noise = Noise(_blocks(samples, values, step), covered_s(samples.time_s))
    place = {term: index for index, term in enumerate(columns)}
    faults = [term for term in columns if term not in main]

    for size in range(len(faults), 0, -1):
        shown = []
        for extra in combinations(faults, size):
            terms = [*main, *extra]
            posterior = noise.given([place[term] for term in terms])
            if any(posterior.chance(terms.index(term)) > _CHANCE[term] for term in extra):
                continue
            fit = _fit_terms(samples, {term: columns[term] for term in terms}, posterior, step)
            ranges = {term: float(np.ptp(columns[term])) for term in extra}
            if all(
                abs(fit.estimates[term].value)
                >= max(2 * fit.estimates[term].u, _LEAST_FAULT_MM / ranges[term])
                for term in extra
            ):
                # Evidence is comparable once each term is measured by its whole effect in mm,
                # and a step has paid for the choice of its place.
                cost = np.log(_BLOCKS) * ("step" in extra) - np.log(list(ranges.values())).sum()
                shown.append((posterior.log_evidence - cost, fit))
        if shown:
            return max(shown, key=lambda each: each[0])[1]
    posterior = noise.given([place[term] for term in main])
    return _fit_terms(samples, {term: columns[term] for term in main}, posterior, step)
