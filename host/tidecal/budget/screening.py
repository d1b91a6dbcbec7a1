"""Readings that deserve a second look. They are flagged, and none is ever dropped."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from tidecal.budget.groups import Group, mean
from tidecal.budget.method import Method
from tidecal.budget.model import Values, in_base_units
from tidecal.budget.operations import ZERO
from tidecal.budget.rounding import trimmed
from tidecal.budget.student import f_tail, two_tails
from tidecal.messages import Notice, Text, notice
from tidecal.readings.model import Reading

SIGNIFICANCE = 0.05
_MAX_SUSPECTS = 5
# Of the point. No reference is set this far from it on purpose.
_FAR = Decimal("0.25")


def grubbs(values: Sequence[float], step: float) -> Iterator[tuple[int, float]]:
    """(index, G) of each outlier, two-sided, testing again without the last one found.

    The test assumes a continuous scale. A reading within one `step` of the mean is only the
    display's last digit turning over, however steady the others are.
    """
    rest = dict(enumerate(values))
    while (n := len(rest)) >= 3 and len(values) - n < _MAX_SUSPECTS:
        centre = math.fsum(rest.values()) / n
        squares = math.fsum((each - centre) ** 2 for each in rest.values())
        distance, index = max((abs(each - centre), index) for index, each in rest.items())
        if distance <= step * (1 + 1e-9) or not squares:
            return
        g = distance / math.sqrt(squares / (n - 1))
        room = (n - 1) ** 2 - n * g * g
        t = math.sqrt(n * (n - 2) * g * g / room) if room > 0 else math.inf
        if n * two_tails(t, n - 2) >= SIGNIFICANCE:
            return
        yield index, g
        del rest[index]


def _about(name: str, reading: Reading, code: str, en: str, zh: str) -> Notice:
    return notice(
        code,
        f"{name}, {reading.origin} (reading {reading.number}): {en}",
        f"{name}，{reading.origin}（第 {reading.number} 个读数）：{zh}",
    )


def _suspects(method: Method, name: str, group: Group, step: Decimal) -> Iterator[Notice]:
    centre = mean(group.results)
    for index, g in grubbs([float(each - centre) for each in group.results], float(step)):
        value = f"{trimmed(group.results[index] / method.scale, 8)} {method.procedure.unit}"
        yield _about(
            name,
            group.readings[index],
            "suspect-reading",
            f"its result, {value}, is an outlier by Grubbs' test (G = {g:.2f}, 5 % level). It is "
            "kept. If you know the cause, add a [[strike]] with the reason to the job.",
            f"其结果 {value} 经格拉布斯检验为离群值（G = {g:.2f}，显著性水平 5 %），现仍保留。"
            "如已查明原因，请在任务文件中添加 [[strike]] 并写明理由。",
        )


def _misstated(method: Method, name: str, group: Group, step: Decimal) -> Iterator[Notice]:
    unit, scale = method.procedure.unit, method.scale
    places = [r.stated_error.as_tuple().exponent for r in group.readings if r.stated_error]
    # The file may have rounded its errors, to its own last place or to the resolution.
    last_place = Decimal(1).scaleb(min(0, *map(int, places))) if places else ZERO
    slack = max(last_place, step / scale, Decimal("1e-9")) / 2
    for reading, result in zip(group.readings, group.results, strict=True):
        if reading.stated_error is not None and abs(reading.stated_error - result / scale) > slack:
            stated, found = (
                f"{trimmed(v, 8)} {unit}" for v in (reading.stated_error, result / scale)
            )
            yield _about(
                name,
                reading,
                "stated-error",
                f"the error is given as {stated}, but the readings give {found}, which is used. "
                "Check the row against the original record.",
                f"所填误差为 {stated}，而由读数算得 {found}，现采用后者。请核对原始记录。",
            )


def _failed_checks(method: Method, name: str, group: Group) -> Iterator[Notice]:
    for value, limit, warning in method.checks:
        for reading, values in zip(group.readings, group.values, strict=True):
            if abs(value.at(values)) > limit.at(values):
                yield _about(name, reading, "check", warning.en, warning.say("zh"))


def _worse_than_study(method: Method, group: Group, values: Values, step: Decimal) -> Text | None:
    if not method.earlier_study or len(group.results) < 2:
        return None
    figure, dof = method.earlier_study
    expected = max(figure.at(method.with_reading(values)) ** 2, step * step / 12)
    if f_tail(float(group.variance / expected), len(group.results) - 1, dof) >= 0.01:
        return None
    s = f"{trimmed(group.variance.sqrt() / method.scale, 3)} {method.procedure.unit}"
    label = group.place.label(method.procedure.point_unit)
    return Text(
        f"At {label.en} the readings scatter more (s = {s}) than the earlier study allows "
        "(F test, 1 % level), so U may be too small. Repeat the study or leave it out.",
        f"{label.zh} 的读数分散性（s = {s}）显著大于预先评定值（F 检验，1 %），U 可能偏小。"
        "请重新评定或不采用该值。",
    )


def far_from_points(method: Method, name: str, groups: Sequence[Group]) -> Iterator[Notice]:
    """Sizes and limits are taken at the point, so a wrong one gives a wrong U beside a right error."""
    dimensions, unit = method.model.dimensions, method.procedure.point_unit
    placed = [group for group in groups if group.place.point is not None]
    if not placed or dimensions.get("reference") != dimensions["point"]:
        return
    pairs = [pair for each in placed for pair in zip(each.readings, each.values, strict=True)]
    # A point of zero is judged against the largest.
    span = max(abs(values["point"]) for _, values in pairs)
    for reading, values in pairs:
        point, reference = values["point"], values["reference"]
        if abs(reference - point) > _FAR * (abs(point) or span) > 0:
            found, nominal = (
                f"{trimmed(each / in_base_units(unit), 6)} {unit}" for each in (reference, point)
            )
            yield _about(
                name,
                reading,
                "unit-suspect",
                f"the reference, {found}, is far from its point, {nominal}. Check the units, and "
                "that the point is a nominal value rather than a serial number.",
                f"标准值 {found} 与校准点 {nominal} 相差很大。请检查单位，"
                "并确认校准点是标称值而不是序号。",
            )
            return


def screen(method: Method, name: str, group: Group, values: Values) -> Iterator[Notice]:
    """`values` are the model's quantities at the point's estimate."""
    step = ZERO
    if (resolution := method.resolution) and resolution.size:
        slope = method.model.sensitivity(resolution.quantity, values)
        step = abs(slope * resolution.size.at(method.with_reading(values)))
    yield from _failed_checks(method, name, group)
    yield from _misstated(method, name, group, step)
    yield from _suspects(method, name, group, step)
    if text := _worse_than_study(method, group, values, step):
        yield Notice("repeatability-worse", text)
