"""Propagation of distributions (JCGM 101), and its test of the linear result."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tidecal.budget.expression import Call, Expression, Name, names_in, value_of
from tidecal.budget.method import Method
from tidecal.budget.model import RESULT, Model, Values
from tidecal.budget.operations import OPERATIONS
from tidecal.budget.point import Estimate
from tidecal.budget.propagation import Term
from tidecal.budget.result import MonteCarlo, PointResult
from tidecal.budget.rounding import round_uncertainty
from tidecal.budget.sources import Correlations, correlation_root
from tidecal.budget.student import two_tails
from tidecal.messages import TidecalError

Floats = NDArray[np.float64]

# Small enough that a block's arrays stay in the processor's cache.
_BLOCK = 2**15


def _is_t(term: Term) -> bool:
    """JCGM 101, 6.4.9: an uncertainty with finite degrees of freedom is the scale of a t."""
    return term.distribution in ("normal", "t") and math.isfinite(term.dof)


def _student(dof: float, generator: np.random.Generator, count: int) -> Floats:
    """One coordinate of a bivariate t, drawn in polar form, where the radius has a closed quantile.

    It is exact, and several times as fast as `standard_t`, which rejects draws one at a time.
    """
    # Single precision resolves a probability of 6e-8, finer than the most trials allowed can.
    tail, turn = generator.random((2, count), dtype=np.float32)
    dof = min(dof, 1e7)  # It is normal by then, and the subtraction keeps its digits.
    draws: Floats = np.log(1 - tail).astype(np.float64)
    draws *= -2 / dof
    np.exp(draws, out=draws)
    draws -= 1
    draws *= dof
    np.sqrt(draws, out=draws)
    draws *= np.cos(np.pi * turn)
    return draws


def _independent(term: Term, generator: np.random.Generator, count: int) -> Floats:
    u = float(term.u)
    if term.distribution == "rectangular":
        draws = generator.random(count)
        draws -= 0.5
        draws *= u * math.sqrt(12)
        return draws
    if term.distribution in ("triangular", "arcsine"):
        return u * _from_uniform(term, generator.random(count))
    if _is_t(term):
        return u * _student(term.dof, generator, count)
    return generator.normal(0, u, count)


def _from_uniform(term: Term, p: Floats) -> Floats:
    """The quantile function, for u = 1."""
    quantiles: Floats
    if term.distribution == "rectangular":
        quantiles = math.sqrt(3) * (2 * p - 1)
    elif term.distribution == "arcsine":
        quantiles = -math.sqrt(2) * np.cos(np.pi * p)
    elif term.distribution == "triangular":
        quantiles = math.sqrt(6) * np.copysign(1 - np.sqrt(1 - np.abs(2 * p - 1)), p - 0.5)
    else:
        from scipy.special import stdtrit

        quantiles = stdtrit(term.dof, p)
    return quantiles


def _correlated(
    cluster: list[Term], correlations: Correlations, generator: np.random.Generator, count: int
) -> Iterator[Floats]:
    """A multivariate t where all share their degrees of freedom, otherwise a Gaussian copula."""
    root = correlation_root([term.name for term in cluster], correlations)
    if root is None:
        raise TidecalError(
            "its correlations are too near to singular to be sampled. Leave out a column or "
            "input that follows from the others.",
            "相关矩阵接近奇异，无法抽样。请去掉可由其他量导出的列或输入量。",
        )
    matrix = np.array([row + [0.0] * (len(root) - len(row)) for row in root])
    normals = matrix @ generator.standard_normal((len(cluster), count))
    dof = cluster[0].dof
    joint = all(_is_t(term) and term.dof == dof for term in cluster)
    if joint:
        normals /= np.sqrt(generator.chisquare(dof, count) / dof)
    for term, draws in zip(cluster, normals, strict=True):
        if joint or (term.distribution in ("normal", "t") and not _is_t(term)):
            yield float(term.u) * draws
        else:
            from scipy.special import ndtr

            yield float(term.u) * _from_uniform(term, ndtr(draws))


def _on_arrays(expression: Expression, values: Values, arrays: Mapping[str, Floats]) -> Any:
    if isinstance(expression, Name) and expression.name in arrays:
        return arrays[expression.name]
    if not isinstance(expression, Call) or arrays.keys().isdisjoint(names_in(expression)):
        return float(value_of(expression, values))
    arguments = [_on_arrays(each, values, arrays) for each in expression.arguments]
    if expression.operation == "unwrap":
        value, period, near = arguments
        return value + period * np.rint((near - value) / period)
    return getattr(np, OPERATIONS[expression.operation].ufunc)(*arguments)


def _block(model: Model, estimate: Estimate, generator: np.random.Generator, count: int) -> Floats:
    values, terms = estimate.values, estimate.terms
    shifts: dict[str, Floats] = {}
    for cluster in terms.clusters():
        if len(cluster) == 1:
            draws = [_independent(cluster[0], generator, count)]
        else:
            draws = list(_correlated(cluster, terms.correlations, generator, count))
        for term, each in zip(cluster, draws, strict=True):
            shifts[term.quantity] = (
                each + shifts[term.quantity] if term.quantity in shifts else each
            )
    arrays = {n: shift + float(values[n]) for n, shift in shifts.items() if n not in model.steps}
    for name, figure in model.steps.items():
        value = _on_arrays(figure.expression, values, arrays)
        # The estimate is a mean of the formula's values, which need not be its value at the means.
        if offset := float(values[name] - figure.at(values)):
            value = value + offset
        if name in shifts:
            arrays[name] = value + shifts[name]
        elif isinstance(value, np.ndarray):
            arrays[name] = value
    return arrays[RESULT]


def _interval(results: Floats, probability: float) -> tuple[float, float]:
    """JCGM 101, 7.7. Reorders `results`."""
    inside = int(probability * len(results) + 0.5)
    low = max((len(results) - inside + 1) // 2 - 1, 0)
    high = min(low + inside, len(results) - 1)
    # One rank at a time: numpy vectorises only that case.
    results.partition(low)
    results[low + 1 :].partition(high - low - 1)
    return float(results[low]), float(results[high])


def _tolerance(result: PointResult) -> float:
    """JCGM 101, 7.9.2: half the last place of u_c, to as many digits as U is reported with."""
    digits = min(len(result.reported.U.replace(".", "").lstrip("0")), 2)
    rounded = round_uncertainty(Decimal(result.u_c), digits, up=False)
    return float(Decimal(5).scaleb(int(rounded.as_tuple().exponent) - 1))


def simulate(
    method: Method, estimate: Estimate, result: PointResult, trials: int, seed: int
) -> MonteCarlo:
    """Each point starts from the seed, so its figures do not depend on the other points."""
    generator = np.random.Generator(np.random.SFC64(seed))
    results = np.empty(trials)
    with np.errstate(all="ignore"):
        for start in range(0, trials, _BLOCK):
            count = min(_BLOCK, trials - start)
            results[start : start + count] = _block(method.model, estimate, generator, count)
        results -= float(estimate.values[RESULT])
        mean = float(results.mean())
        variance = (float(np.einsum("i,i", results, results)) - trials * mean * mean) / (trials - 1)
    if not math.isfinite(variance):
        raise TidecalError(
            "the model has no value in some Monte Carlo trials, as with the root of a negative "
            "number. Check that no input's distribution reaches outside the model's domain.",
            "部分蒙特卡洛试验中模型无法求值（如对负数开方）。请检查输入量的分布是否超出模型的定义域。",
        )
    probability = method.coverage_probability or 1 - two_tails(result.k, math.inf)
    scale = float(method.scale)
    low, high = (each / scale for each in _interval(results, probability))
    used = [term for cluster in estimate.terms.clusters() for term in cluster]
    fewest = min((term.dof for term in used if _is_t(term)), default=math.inf)
    tolerance = _tolerance(result)
    return MonteCarlo(
        trials=trials,
        seed=seed,
        mean=result.error + mean / scale if fewest > 1 else None,
        u=math.sqrt(max(variance, 0)) / scale if fewest > 2 else None,
        probability=probability,
        low=result.error + low,
        high=result.error + high,
        tolerance=tolerance,
        confirms=max(abs(low + result.U), abs(high - result.U)) <= tolerance,
    )
