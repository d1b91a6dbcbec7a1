"""Readings from a table."""

import csv
from decimal import Decimal

from tidecal.files import Source
from tidecal.job.table import TableOptions
from tidecal.procedures.model import Procedure
from tidecal.readings.model import Provenance, Reading, Readings
from tidecal.tables.text import decode_text
from tidecal.tables.values import parse_clock_time
from tidecal.units import conversion_factor


def readings_from_table(source: Source, procedure: Procedure, options: TableOptions) -> Readings:
    header, *rows = csv.reader(decode_text(source, options.encoding).splitlines())
    units = {name: column.unit for name, column in procedure.columns.items()}
    units |= {"point": procedure.point_unit, "error": procedure.unit}
    readings = []
    for number, row in enumerate(rows, 1):
        values = {}
        for title, cell in zip(header, row, strict=True):
            name, _, unit = title.rstrip(")").partition(" (")
            value = parse_clock_time(cell) if ":" in cell else Decimal(cell)
            values[name] = value * conversion_factor(unit or units[name], units[name])
        point, error = values.pop("point", None), values.pop("error", None)
        readings.append(Reading(number, f"row {number + 1}", point, values, stated_error=error))
    return Readings(Provenance(source.name), tuple(readings))
