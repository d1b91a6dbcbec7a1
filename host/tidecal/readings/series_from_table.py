"""Water levels against time from a table."""

import csv

import numpy as np

from tidecal.files import Source
from tidecal.job.table import TableOptions
from tidecal.readings.model import Provenance
from tidecal.readings.series import Recording, Series
from tidecal.tables.text import decode_text
from tidecal.units import conversion_factor


def recording_from_table(source: Source, options: TableOptions) -> Recording:
    header, *rows = csv.reader(decode_text(source, options.encoding).splitlines())
    times, *columns = zip(*rows, strict=True)
    time_s = np.array(times, "datetime64[ms]").astype(np.float64) / 1000
    series = {}
    for title, cells in zip(header[1:], columns, strict=True):
        name, _, unit = title.rstrip(")").partition(" (")
        level = np.array([float(cell or "nan") for cell in cells])
        level[level == 9999] = np.nan
        series[name] = Series(name, time_s, level * float(conversion_factor(unit, "mm")))
    return Recording(Provenance(source.name), series)
