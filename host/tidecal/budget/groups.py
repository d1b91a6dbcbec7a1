"""Readings struck out, put through the model, and grouped by stage, point and direction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from functools import cached_property
from itertools import groupby

from tidecal.budget.method import Method
from tidecal.budget.model import RESULT, Values, in_base_units
from tidecal.budget.operations import ZERO
from tidecal.budget.rounding import trimmed
from tidecal.job.model import Job
from tidecal.messages import Notice, Text, TidecalError, notice
from tidecal.mistakes import located
from tidecal.readings.model import Direction, Reading, Readings, Stage

MAX_POINTS = 2000
_WORDS = {"rising": "上行程", "falling": "下行程", "as-left": "调整后"}


def mean(values: Sequence[Decimal]) -> Decimal:
    return sum(values, ZERO) / len(values)


def covariance(first: Sequence[Decimal], second: Sequence[Decimal]) -> Decimal:
    # Measured from a member, equal values give exactly zero whatever their digits.
    xs, ys = ([each - values[0] for each in values] for values in (first, second))
    products = sum((x * y for x, y in zip(xs, ys, strict=True)), ZERO)
    return (products - sum(xs, ZERO) * mean(ys)) / (len(xs) - 1)


@dataclass(frozen=True)
class Place:
    stage: Stage
    # In the procedure's `point_unit`.
    point: Decimal | None
    direction: Direction | None

    def label(self, point_unit: str) -> Text:
        point = "" if self.point is None else f"{trimmed(self.point, 15)} {point_unit}"
        words = [each for each in (self.direction, self.stage) if each and each in _WORDS]
        return Text(
            " ".join([point or "the point", *words]),
            " ".join([point or "校准点", *(_WORDS[each] for each in words)]),
        )


@dataclass(frozen=True)
class Group:
    place: Place
    readings: Sequence[Reading]
    # Every quantity of the model at each reading, in base units.
    values: Sequence[Values]

    def series(self, name: str) -> list[Decimal]:
        return [each[name] for each in self.values]

    @cached_property
    def results(self) -> list[Decimal]:
        return self.series(RESULT)

    @cached_property
    def variance(self) -> Decimal:
        """Needs two readings."""
        return covariance(self.results, self.results)


def apply_strikes(readings: Readings, job: Job | None) -> list[Reading]:
    rows = {each.number: each for each in readings.rows}
    for strike in job.strike if job else ():
        if job and strike.reading not in rows:
            name, last = readings.provenance.name, max(rows, default=0)
            raise TidecalError(
                f"{job.name}: strike names reading {strike.reading}, but {name} has no such "
                f"reading. They are numbered from 1 to {last}, which is not by row.",
                f"{job.name}：要剔除第 {strike.reading} 个读数，但 {name} 中没有该读数。"
                f"读数编号为 1 至 {last}，与行号不同。",
            )
        row = rows[strike.reading]
        reason = f"{row.struck}; {strike.reason}" if row.struck else strike.reason
        rows[strike.reading] = replace(row, struck=reason)
    return list(rows.values())


def _given(method: Method, reading: Reading, point: Decimal | None) -> Values:
    procedure = method.procedure
    given = {} if point is None else {"point": point * in_base_units(procedure.point_unit)}
    for name, column in procedure.columns.items():
        if name in reading.values:
            given[name] = reading.values[name] * in_base_units(column.unit)
        elif column.defaults_to_point and point is not None:
            given[name] = given["point"]
        else:
            raise TidecalError(f'"{name}" is missing. Add it.', f"缺少“{name}”。请补充。")
    return given


def _at(name: str, reading: Reading, error: TidecalError | ArithmeticError) -> TidecalError:
    too_large = Text("a value is too large. Correct it.", "数值过大。请更正。")
    cause = error.text if isinstance(error, TidecalError) else too_large
    text = located(f"{name}, {reading.origin}", cause)
    return TidecalError(text.en, text.zh)


def _infer_points(
    method: Method, name: str, rows: list[Reading], warnings: list[Notice]
) -> dict[int, Decimal]:
    """For readings that name no point, by their numbers. Without a reference they share None."""
    procedure, dimensions = method.procedure, method.model.dimensions
    if procedure.acquisition.mode == "interval" and procedure.acquisition.points:
        return {row.number: procedure.acquisition.points[0] for row in rows}
    if not rows or dimensions.get("reference") != dimensions["point"]:
        return {}
    references = []
    for row in rows:
        try:
            values = method.model.solve_partly(_given(method, row, None))
        except (TidecalError, ArithmeticError) as error:
            raise _at(name, row, error) from None
        if "reference" not in values:
            return {}
        references.append((values["reference"] / in_base_units(procedure.point_unit), row.number))
    references.sort()
    # A reference that wanders by less than this is held at one point.
    width = max(abs(references[0][0]), abs(references[-1][0])) / 500
    clusters = [[references[0]]]
    for each in references[1:]:
        if each[0] - clusters[-1][0][0] > width:
            clusters.append([])
        clusters[-1].append(each)
    points: dict[int, Decimal] = {}
    for cluster in clusters:
        exact = cluster[0][0] == cluster[-1][0] and "reference" in procedure.columns
        point = cluster[0][0] if exact else Context(prec=5).plus(mean([v for v, _ in cluster]))
        points |= {number: point for _, number in cluster}
    if any(cluster[0][0] != cluster[-1][0] for cluster in clusters):
        warnings.append(
            notice(
                "points-inferred",
                f"{name} names no points, so readings with nearly equal references were taken as "
                f"{len(clusters)} point(s). Add a point column if that is wrong.",
                f"{name} 未给出校准点，已把标准值相近的读数归为 {len(clusters)} 个点。"
                "如有不符，请添加校准点列。",
            )
        )
    return points


def _retraces(points: Sequence[Decimal | None]) -> bool:
    """Whether they turn and come back the same way, as 1, 2, 3, 2, 1 do."""
    path = [point for point, _ in groupby(points)]
    turns = zip(path, path[1:], path[2:], path[3:], path[4:], strict=False)
    return any(a == e != c and b == d for a, b, c, d, e in turns)


def group_readings(
    method: Method, name: str, rows: list[Reading], stage: Stage, warnings: list[Notice]
) -> list[Group]:
    """In the order of the file, as found before as left. `stage` is for rows that state none."""
    kept = [row for row in rows if row.struck is None]
    if not kept:
        raise TidecalError(
            f"{name}: there are no readings{' that are not struck out' if rows else ''}.",
            f"{name}：没有可用的读数。",
        )
    inferred = _infer_points(method, name, [row for row in kept if row.point is None], warnings)
    members: dict[Place, tuple[list[Reading], list[Values]]] = {}
    # A long run repeats the same few values.
    solved: dict[object, Values] = {}
    for row in kept:
        point = inferred.get(row.number, row.point)
        key = (point, *row.values.items())
        if key not in solved:
            try:
                solved[key] = method.model.solve(_given(method, row, point))
            except (TidecalError, ArithmeticError) as error:
                raise _at(name, row, error) from None
        place = Place(row.stage or stage, point, row.direction)
        readings, values = members.setdefault(place, ([], []))
        readings.append(row)
        values.append(solved[key])
        if len(members) > MAX_POINTS:
            raise TidecalError(
                f"{name}: more than the limit of {MAX_POINTS} points. Check the point column.",
                f"{name}：校准点超过 {MAX_POINTS} 个的上限。请检查校准点列。",
            )
    undirected = groupby((row for row in kept if not row.direction), lambda row: row.stage)
    if any(_retraces([inferred.get(r.number, r.point) for r in run]) for _, run in undirected):
        warnings.append(
            notice(
                "passes-pooled",
                f"{name} goes through its points and back, but names no direction, so the passes "
                "are taken together and any hysteresis is hidden. Add a direction column.",
                f"{name} 的校准点有往返，但未注明行程，上、下行程已合并，回程误差无法体现。"
                "请添加行程列。",
            )
        )
    places = (Place(r.stage or stage, r.point, r.direction) for r in rows if r.struck is not None)
    for place in dict.fromkeys(places):
        if place.point is not None and place not in members:
            label = place.label(method.procedure.point_unit)
            warnings.append(
                notice(
                    "point-struck",
                    f"Every reading at {label.en} is struck out, so it has no result.",
                    f"{label.zh} 的读数已全部剔除，该点没有结果。",
                )
            )
    groups = [Group(place, *lists) for place, lists in members.items()]
    return sorted(groups, key=lambda group: group.place.stage == "as-left")
