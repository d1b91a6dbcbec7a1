"""From readings and a procedure to a budget."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext

from tidecal.budget.cautions import abridged, cautions
from tidecal.budget.decision import overall, rule_in_words
from tidecal.budget.expression import names_in
from tidecal.budget.groups import Group, Place, apply_strikes, group_readings, mean
from tidecal.budget.method import Method, build_method
from tidecal.budget.model import RESULT, in_base_units
from tidecal.budget.operations import ARITHMETIC, ZERO
from tidecal.budget.point import Estimate, point_result
from tidecal.budget.propagation import Terms, all_terms
from tidecal.budget.repeatability import (
    Spread,
    own_spread,
    pooled_spreads,
    repeatability,
    repeatability_term,
)
from tidecal.budget.result import Budget, PointResult
from tidecal.budget.screening import far_from_points, screen
from tidecal.job.model import Job
from tidecal.messages import Notice, Text, TidecalError
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Reading, Readings, Stage

MIN_TRIALS, MAX_TRIALS = 10**4, 10**7

Settings = Mapping[str, str]


@dataclass(frozen=True)
class Trials:
    """Asks for a Monte Carlo propagation at each point."""

    count: int = 10**6
    seed: int = 1

    def __post_init__(self) -> None:
        if not MIN_TRIALS <= self.count <= MAX_TRIALS or self.seed < 0:
            raise TidecalError(
                f"Monte Carlo takes {MIN_TRIALS:,} to {MAX_TRIALS:,} trials and a seed from 0 up.",
                f"蒙特卡洛试验次数应为 {MIN_TRIALS} 至 {MAX_TRIALS}，随机数种子不小于 0。",
            )


def _method(
    procedure: Procedure, job: Job | None, settings: Settings | None, logged: Settings | None = None
) -> Method:
    keys = {key for key, _, _ in parameter_lines(procedure)}
    layers = [("the log's ", {key: text for key, text in (logged or {}).items() if key in keys})]
    if job:
        layers.append((f"{job.name}: parameters.", job.parameters))
    return build_method(procedure, [*layers, ("--set ", dict(settings or {}))])


def _stage(job: Job | None) -> Stage:
    return job.calibration.stage if job else "as-found"


@contextmanager
def _at(name: str, method: Method, place: Place) -> Iterator[None]:
    """Says at which point something went wrong."""
    try:
        yield
    except (TidecalError, ArithmeticError) as error:
        too_large = Text("a value is too large. Check the figures.", "数值过大。请检查各数值。")
        cause = error.text if isinstance(error, TidecalError) else too_large
        label = place.label(method.procedure.point_unit)
        raise TidecalError(
            f"{name}, at {label.en}: {cause.en}", f"{name}，{label.zh}：{cause.say('zh')}"
        ) from None


def _estimate(method: Method, group: Group, pooled: Spread | None) -> Estimate:
    def estimated(name: str) -> Decimal:
        return mean(group.series(name)) if method.estimate == "mean" else group.values[0][name]

    def beside_error(name: str) -> Decimal | None:
        dimensions = method.model.dimensions
        return values[name] if dimensions.get(name) == dimensions[RESULT] else None

    # The mean of a clock's readings says nothing, so each defined quantity is averaged itself.
    values = {name: estimated(name) for name in group.values[0]}
    if method.repeatability == "columns":
        values = method.model.solve(values)
    spread = own_spread(method, group)
    return Estimate(
        place=group.place,
        n=len(group.readings),
        error=values[RESULT],
        s=spread[0] if spread else None,
        values=values,
        terms=all_terms(method, repeatability(method, group, values, pooled), values),
        indication=beside_error("indication"),
        reference=beside_error("reference"),
    )


def _with_hysteresis(estimates: Sequence[Estimate]) -> Iterator[Estimate]:
    errors = {each.place: each.error for each in estimates}
    for each in estimates:
        rising = errors.get(replace(each.place, direction="rising"))
        falling = errors.get(replace(each.place, direction="falling"))
        if each.place.direction and rising is not None and falling is not None:
            yield replace(each, hysteresis=abs(falling - rising))
        else:
            yield each


def _result(name: str, method: Method, estimate: Estimate, trials: Trials | None) -> PointResult:
    with _at(name, method, estimate.place):
        result = point_result(method, estimate)
        if trials is None:
            return result
        from tidecal.budget.montecarlo import simulate

        outcome = simulate(method, estimate, result, trials.count, trials.seed)
        return replace(result, monte_carlo=outcome)


def _budget(
    method: Method,
    points: Sequence[PointResult],
    struck: Iterable[Reading],
    warnings: Iterable[Notice],
) -> Budget:
    procedure = method.procedure
    equations = [(procedure.symbol, procedure.model), *procedure.definitions.items()]
    rule = rule_in_words(method.decision_rule, method.guard_band)
    return Budget(
        procedure=procedure.name,
        title=procedure.title,
        measurand=procedure.measurand,
        model="; ".join(f"{name} = {text}" for name, text in equations),
        unit=procedure.unit,
        point_unit=procedure.point_unit,
        points=tuple(points),
        decision_rule=rule if method.mpe else None,
        verdict=overall(points),
        struck=tuple(struck),
        warnings=(*warnings, *cautions(method, points)),
        coverage_probability=method.coverage_probability,
        overrides=tuple(method.overrides.items()),
    )


def evaluate(
    readings: Readings,
    procedure: Procedure,
    job: Job | None = None,
    settings: Settings | None = None,
    *,
    monte_carlo: Trials | None = None,
) -> Budget:
    """The budget at each point. `settings` win over the job, and the job over the log."""
    provenance = readings.provenance
    method = _method(procedure, job, settings, provenance.parameters)
    rows = apply_strikes(readings, job)
    warnings: list[Notice] = []
    with localcontext(ARITHMETIC):
        groups = group_readings(method, provenance.name, rows, _stage(job), warnings)
        with _at(provenance.name, method, groups[0].place):
            pooled = pooled_spreads(groups) if method.repeatability == "pooled" else {}
        estimates = []
        for group in groups:
            with _at(provenance.name, method, group.place):
                estimates.append(_estimate(method, group, pooled.get(group.place.stage)))
                warnings += screen(method, provenance.name, group, estimates[-1].values)
        if not any(each.code == "unit-suspect" for each in provenance.warnings):
            with _at(provenance.name, method, groups[0].place):
                warnings += far_from_points(method, provenance.name, groups)
        points = [
            _result(provenance.name, method, each, monte_carlo)
            for each in _with_hysteresis(estimates)
        ]
    struck = (row for row in rows if row.struck is not None)
    budget = _budget(method, points, struck, [*provenance.warnings, *abridged(warnings)])
    return replace(budget, simulated=provenance.simulated)


def _refuse_sizes_by_reading(method: Method) -> None:
    """Without a point they would be taken at a reading of zero, and be far too small."""
    varying = {"point", "reading", *method.procedure.columns}
    for name, step in method.model.steps.items():
        if varying.intersection(names_in(step.expression)):
            varying.add(name)
    sources = filter(None, (method.resolution, *method.sources))
    for size in (method.mpe, *(each.size for each in sources)):
        if size and varying.intersection(names_in(size.expression)):
            raise size.refused(
                Text(
                    "this result spans many readings. Give one size that holds for them all.",
                    "此结果涵盖多个读数。请给出对全部读数都适用的一个值。",
                )
            )


def evaluate_estimate(
    procedure: Procedure,
    job: Job | None,
    settings: Settings | None,
    *,
    point: float | Decimal | None,
    error: float,
    u: float,
    dof: float,
    n: int,
    s: float | None,
    warnings: Iterable[Notice] = (),
    monte_carlo: Trials | None = None,
) -> Budget:
    """One result whose estimate and type A uncertainty come from a fit.

    Inputs are sized where each column equals the point, and `indication` exceeds it by the error.
    """
    method = _method(procedure, job, settings)
    if point is None:
        _refuse_sizes_by_reading(method)
    place = Place(_stage(job), None if point is None else Decimal(str(point)), None)
    with localcontext(ARITHMETIC), _at(procedure.name, method, place):
        dimensions, scale = method.model.dimensions, method.scale
        estimated = Decimal(str(error)) * scale
        given = dict.fromkeys(procedure.columns, ZERO)
        if place.point is not None:
            at = place.point * in_base_units(procedure.point_unit)
            given |= {c: at for c in ("point", *given) if dimensions[c] == dimensions["point"]}
        if "indication" in given and dimensions["indication"] == dimensions[RESULT]:
            given["indication"] += estimated
        values = method.model.solve(given)
        fitted = repeatability_term(method, Decimal(str(u)) * scale, float(dof), None).lines[0]
        fitted = replace(fitted, title=Text("Uncertainty of the fit", "拟合的不确定度"))
        terms = all_terms(method, Terms([fitted], {}), values)
        spread = None if s is None else Decimal(str(s)) * scale
        estimate = Estimate(place, n, estimated, spread, values, terms)
    with localcontext(ARITHMETIC):
        result = _result(procedure.name, method, estimate, monte_carlo)
    return _budget(method, [result], (), warnings)


def point_targets(
    procedure: Procedure, job: Job | None, point: Decimal, values: Mapping[str, Decimal]
) -> tuple[float, float | None]:
    """What an instrument without error would indicate, and the MPE there, in the result's unit.

    `values` are the columns other than the indication. Where they do not settle it, it is the point.
    """
    method = _method(procedure, job, None)
    model, columns = method.model, procedure.columns
    with localcontext(ARITHMETIC), _at(procedure.name, method, Place("as-found", point, None)):
        at = point * in_base_units(procedure.point_unit)
        given = {"point": at} | {name: at for name in columns if columns[name].defaults_to_point}
        given |= {n: v * in_base_units(columns[n].unit) for n, v in values.items() if n in columns}
        target = model.solve_partly(given).get("reference", at)
        solved = model.solve_partly({"reference": target} | given | {"indication": target})
        if "indication" in columns and columns.keys() <= {"indication", *given}:
            # Newton's method, for a model with corrections. A linear one needs a single step.
            for _ in range(20):
                solved = model.solve(given | {"indication": target})
                slope = model.sensitivity("indication", solved)
                if not (slope and solved[RESULT]):
                    break
                target -= solved[RESULT] / slope
        mpe = method.mpe.size_at(method.with_reading(solved)) if method.mpe else None
        return float(target / method.scale), None if mpe is None else float(mpe / method.scale)
