"""Type A evaluation: Bessel, pooled, range, column by column, or from an earlier study."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations

from tidecal.budget.groups import Group, covariance
from tidecal.budget.method import Method
from tidecal.budget.model import RESULT, Values
from tidecal.budget.operations import ONE, ZERO
from tidecal.budget.propagation import Term, Terms
from tidecal.messages import Text, TidecalError
from tidecal.readings.model import Stage

# JJF 1059.1: n -> (C, degrees of freedom)
_RANGE = {
    2: ("1.13", 0.9), 3: ("1.69", 1.8), 4: ("2.06", 2.7), 5: ("2.33", 3.6),
    6: ("2.53", 4.5), 7: ("2.70", 5.3), 8: ("2.85", 6.0), 9: ("2.97", 6.8),
}  # fmt: skip

# s and its degrees of freedom
Spread = tuple[Decimal, float]


def repeatability_term(method: Method, u: Decimal, dof: float, note: Text | None) -> Terms:
    title, unit = Text("Repeatability", "测量重复性"), method.procedure.unit
    return Terms([Term("repeatability", title, "A", "t", RESULT, unit, u, ONE, dof, note=note)], {})


def own_spread(method: Method, group: Group) -> Spread | None:
    """Of one reading at this point, from its own readings."""
    n = len(group.results)
    if n < 2:
        return None
    if method.repeatability == "range" and n in _RANGE:
        divisor, dof = _RANGE[n]
        return (max(group.results) - min(group.results)) / Decimal(divisor), dof
    return group.variance.sqrt(), n - 1


def pooled_spreads(groups: Sequence[Group]) -> dict[Stage, Spread]:
    """By stage, since an adjustment may change the scatter."""
    sums: dict[Stage, tuple[Decimal, int]] = {}
    for group in groups:
        if dof := len(group.results) - 1:
            squares, total = sums.get(group.place.stage, (ZERO, 0))
            sums[group.place.stage] = squares + dof * group.variance, total + dof
    return {stage: ((squares / dof).sqrt(), dof) for stage, (squares, dof) in sums.items()}


def _by_column(method: Method, group: Group, values: Values, divisor: Decimal) -> Terms:
    """GUM 5.2.3: each column is an input, correlated with those that were read with it."""
    columns = method.procedure.columns
    series = {name: group.series(name) for name in columns}
    s = {name: covariance(each, each).sqrt() for name, each in series.items()}
    lines = [
        Term(
            name=name,
            title=column.title,
            type="A",
            distribution="t",
            quantity=name,
            unit=column.unit,
            u=s[name] / divisor,
            c=method.model.sensitivity(name, values),
            dof=len(group.results) - 1,
        )
        for name, column in columns.items()
    ]
    pairs = combinations([name for name in columns if s[name]], 2)
    return Terms(lines, {(a, b): covariance(series[a], series[b]) / s[a] / s[b] for a, b in pairs})


def repeatability(method: Method, group: Group, values: Values, pooled: Spread | None) -> Terms:
    n = len(group.results)
    spread: Spread | None
    if method.earlier_study:
        figure, dof = method.earlier_study
        spread = figure.size_at(method.with_reading(values), or_zero=False), dof
        how = Text("Earlier study", "预先评定")
    elif method.repeatability == "pooled":
        spread, how = pooled, Text("Pooled", "合并样本标准偏差")
    elif method.repeatability == "range":
        if n > max(_RANGE):
            raise TidecalError(
                f"the range method is for 2 to 9 readings, and there are {n}. "
                'Set the parameter repeatability = "bessel".',
                f'极差法适用于 2 至 9 个读数，现有 {n} 个。请设置参数 repeatability = "bessel"。',
            )
        spread, how = own_spread(method, group), Text("Range method", "极差法")
    else:
        spread, how = own_spread(method, group), Text("Bessel", "贝塞尔法")
    if spread is None:
        raise TidecalError(
            "one reading gives no repeatability. Take more, or give repeatability_s and "
            "repeatability_dof from an earlier study, in the job's [parameters] or with --set.",
            "只有一个读数，无法评定重复性。请增加读数，或在任务文件的 [parameters] 中给出"
            "预先评定的 repeatability_s 和 repeatability_dof。",
        )
    of_mean = method.repeatability_of == "mean"
    divisor = Decimal(n).sqrt() if of_mean else ONE
    if method.repeatability == "columns" and not method.earlier_study:
        return _by_column(method, group, values, divisor)
    u = "s/√n" if of_mean else "s"
    note = Text(f"{how.en}, u = {u}", f"{how.zh}，u = {u}")
    return repeatability_term(method, spread[0] / divisor, spread[1], note)
