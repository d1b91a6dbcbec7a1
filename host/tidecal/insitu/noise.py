"""How far least squares can be trusted when the residuals are correlated in time.

The noise is taken as white plus red (exponentially correlated). One tide cannot fix the red
part's correlation time or share, so no single pair of them is chosen: every pair on a grid is
weighted by its restricted likelihood, and an interval is that of the weighted mixture.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from tidecal.insitu.result import Floats

# The priors lean to short correlation times and to noise that is purely white or purely red.
# They were set by simulation: flat ones cover 98 to 99 % on a single tide.
_TIME_PRIOR = np.geomspace(1, 1 / 32, 16) * np.append(4, np.ones(15))
# The red share of a block's variance.
_RED_SHARES = np.array([0.01, 0.04, 0.15, 0.35, 0.6, 0.8, 0.92, 0.98, 0.9999])
_SHARE_PRIOR = np.append(np.ones(8), 6)
# Keeps noiseless data from dividing by zero.
_LEAST_VARIANCE_MM2 = 1e-8
_Z95 = 1.959964


@dataclass(frozen=True)
class Blocks:
    """Means of neighbouring samples. The terms vary slowly, so the means lose nothing."""

    first_s: Floats
    last_s: Floats
    weight: Floats
    # A row for each block: every term, then the difference.
    means: Floats


@dataclass(frozen=True)
class Spread:
    """A Student's t distribution with the 95 % interval of the mixture."""

    scale: float
    dof: float

    @property
    def u(self) -> float:
        """The standard uncertainty of the normal distribution with that interval."""
        return self.scale * float(stdtrit(self.dof, 0.975)) / _Z95


@dataclass(frozen=True)
class Posterior:
    """One choice of terms under each noise on the grid; the first axis is the grid."""

    probability: Floats
    dof: int
    log_evidence: float
    # Each term over its standard error, by generalized least squares.
    t_values: Floats
    # Of the weighted sums of term times noise, which make the error of ordinary least squares.
    sum_covariance: Floats

    def chance(self, term: int) -> float:
        """The two-sided probability that the term's sign is the opposite of what it seems."""
        below = float(self.probability @ stdtr(self.dof, -self.t_values[:, term]))
        return 2 * min(below, 1 - below)

    def spread(self, of_sums: Floats) -> Spread:
        """Of a linear combination of the weighted sums."""
        likely = self.probability > 1e-6
        probability = self.probability[likely] / self.probability[likely].sum()
        scales = np.sqrt(self.sum_covariance[likely] @ of_sums @ of_sums)

        def quantile(p: float) -> float:
            return float(
                brentq(
                    lambda x: probability @ stdtr(self.dof, x / scales) - p,
                    0,
                    20 * scales.max(),
                    xtol=1e-9 * scales.min(),
                )
            )

        wide, narrow = quantile(0.975), quantile(0.84)
        dofs = np.geomspace(1000, 1, 60)
        ratios = stdtrit(dofs, 0.975) / stdtrit(dofs, 0.84)
        dof = float(np.interp(wide / narrow, ratios, dofs))
        return Spread(wide / float(stdtrit(dof, 0.975)), dof)


class Noise:
    """The blocks under each noise on the grid, from one pass of a Kalman filter."""

    def __init__(self, blocks: Blocks, covered_s: float) -> None:
        self._count, columns = blocks.means.shape
        times_s = np.geomspace(covered_s / self._count / 8, covered_s, len(_TIME_PRIOR))

        # For red noise of unit variance: a block mean's own variance, its covariance with the
        # noise at either end of the block, and the decay through the block and on to the next.
        x = np.maximum((blocks.last_s - blocks.first_s)[:, None] / times_s, 1e-5)[..., None]
        own = 2 * (x + np.expm1(-x)) / x**2
        ends = -np.expm1(-x) / x
        through = np.exp(-x)
        pause_s = np.append(blocks.first_s[1:] - blocks.last_s[:-1], 0)
        onward = np.exp(-pause_s[:, None] / times_s)[..., None]
        white = own.mean(axis=0) * (1 / _RED_SHARES - 1) * blocks.weight.mean()

        grid = white.shape
        state, explained = np.zeros((*grid, columns)), np.zeros(grid)
        gram, log_determinant = np.zeros((*grid, columns, columns)), np.zeros(grid)
        sums = blocks.means * blocks.weight[:, None]
        carried, carry = np.zeros((self._count, grid[0], columns)), np.zeros((grid[0], columns))
        for i, row in enumerate(blocks.means):
            variance = own[i] + white / blocks.weight[i] - ends[i] ** 2 * explained
            gain = ends[i] * (1 - through[i] * explained) / variance
            surprise = row - ends[i, ..., None] * state
            gram += surprise[..., None] * (surprise / variance[..., None])[..., None, :]
            log_determinant += np.log(variance)
            state = through[i, ..., None] * state + gain[..., None] * surprise
            state *= onward[i, ..., None]
            explained = (through[i] ** 2 * explained + gain**2 * variance) * onward[i] ** 2
            carried[i] = carry
            carry = (through[i] * carry + ends[i] * sums[i]) * onward[i]

        half = np.einsum("ia,itb->tab", sums, ends * carried + own * sums[:, None] / 2)
        red = (half + half.transpose(0, 2, 1))[:, None]
        covariance = red + white[..., None, None] * (sums.T @ blocks.means)
        self._sum_covariance = covariance.reshape(-1, columns, columns)
        self._gram = gram.reshape(-1, columns, columns)
        self._log_determinant = log_determinant.ravel()

    def given(self, terms: Sequence[int]) -> Posterior:
        """With these columns of the blocks as the terms of the fit."""
        rows: NDArray[np.intp] = np.array(terms)
        normal = self._gram[:, rows[:, None], rows]
        moment = self._gram[:, rows, -1]
        inverse = np.linalg.inv(normal)
        fitted = np.einsum("gab,gb->ga", inverse, moment)
        dof = self._count - len(terms)
        variance = (self._gram[:, -1, -1] - (fitted * moment).sum(axis=1)) / dof
        variance = np.maximum(variance, _LEAST_VARIANCE_MM2)
        log_weight = np.log(np.outer(_TIME_PRIOR, _SHARE_PRIOR)).ravel() - 0.5 * (
            self._log_determinant + np.linalg.slogdet(normal)[1] + dof * np.log(variance)
        )
        weight = np.exp(log_weight - log_weight.max())
        errors = np.sqrt(variance[:, None] * np.diagonal(inverse, axis1=1, axis2=2))
        return Posterior(
            probability=weight / weight.sum(),
            dof=dof,
            log_evidence=float(log_weight.max() + np.log(weight.sum())),
            t_values=fitted / errors,
            sum_covariance=variance[:, None, None] * self._sum_covariance[:, rows[:, None], rows],
        )
