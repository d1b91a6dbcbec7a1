"""Readings that are a thousand times too large or too small, as metres for millimetres make."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from tidecal.messages import Notice
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Reading
from tidecal.tables.grid import Grid
from tidecal.tables.header_units import factor

# Wide enough for a gauge that is badly wrong as well.
_ABOUT_A_THOUSAND = (500, 2000)


def unit_slips(
    grid: Grid,
    procedure: Procedure,
    readings: Sequence[Reading],
    cells: Sequence[dict[str, tuple[int, int]]],
) -> list[Notice]:
    """`cells` gives the row and the column of each value of each reading."""
    slips: dict[int, list[tuple[int, str, str]]] = defaultdict(list)
    for reading, places in zip(readings, cells, strict=True):
        for name, (row, column) in places.items():
            value, unit = reading.values[name], procedure.columns[name].unit
            expected = _expected(reading, name, procedure)
            if value and expected and reading.struck is None:
                low, high = sorted((abs(value), abs(expected)))
                if _ABOUT_A_THOUSAND[0] * low < high < _ABOUT_A_THOUSAND[1] * low:
                    slips[column].append((row, f"{value:f} {unit}", f"{expected:f} {unit}"))
    warnings = []
    for column, found in slips.items():
        _, typed, nominal = found[0]
        warnings += grid.warn_of_rows(
            "unit-suspect",
            sorted({row for row, _, _ in found}),
            column,
            f"{typed} differs from its point, {nominal}, by a factor of about 1000. "
            "Check the units of the cell and of the header.",
            f"{typed} 与校准点 {nominal} 相差约 1000 倍。请检查单元格和表头的单位。",
        )
    return warnings


def _expected(reading: Reading, name: str, procedure: Procedure) -> Decimal | None:
    column = procedure.columns[name]
    # Other columns, such as a diameter, need not be near the point at all.
    follows_point = name in ("indication", "reference") or column.defaults_to_point
    if column.kind == "time" or not follows_point:
        return None
    if reading.point is not None:
        value, unit = reading.point, procedure.point_unit
    elif "reference" in reading.values:
        value, unit = reading.values["reference"], procedure.columns["reference"].unit
    else:
        return None
    scale = factor(unit, column.unit)
    return value * scale if scale else None
