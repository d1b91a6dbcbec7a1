import io
import zipfile
from decimal import Decimal

import openpyxl
import pytest

from tidecal.files import Source
from tidecal.job.table import TableOptions
from tidecal.procedures.load import load_procedure
from tidecal.readings.from_table import readings_from_table
from tidecal.readings.series_from_table import recording_from_table


def _source(content):
    return Source("t.csv", content.encode()) if isinstance(content, str) else Source("t", content)


class Table:
    """What was read, in a form that is short to compare."""

    def __init__(self, readings):
        self.rows = readings.rows
        self.codes = [each.code for each in readings.provenance.warnings]
        self.warnings = " ".join(each.text.en for each in readings.provenance.warnings)
        assert all(type(v) is Decimal for row in self.rows for v in row.values.values())

    @property
    def numbers(self):
        """(point, reference, indication) of each reading."""
        return [
            tuple(
                None if each is None else float(each)
                for each in (row.point, row.values["reference"], row.values["indication"])
            )
            for row in self.rows
        ]

    def each(self, attribute):
        return [getattr(row, attribute) for row in self.rows]


@pytest.fixture(scope="session")
def read():
    procedures = {}

    def read(content, procedure="radar-level", **options):
        if procedure not in procedures:
            procedures[procedure] = load_procedure(procedure)
        source = _source(content)
        return Table(readings_from_table(source, procedures[procedure], TableOptions(**options)))

    return read


@pytest.fixture(scope="session")
def record():
    return lambda content, **options: recording_from_table(
        _source(content), TableOptions(**options)
    )


@pytest.fixture(scope="session")
def xlsx():
    """A workbook written by openpyxl. `edit` is given its first sheet."""

    def build(rows, edit=lambda sheet: None):
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        edit(workbook.active)
        file = io.BytesIO()
        workbook.save(file)
        return file.getvalue()

    return build


@pytest.fixture(scope="session")
def rewrite():
    """The same workbook with the XML of one part changed."""

    def rewrite(data, change, part="xl/worksheets/sheet1.xml"):
        file = io.BytesIO()
        with (
            zipfile.ZipFile(io.BytesIO(data)) as old,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
        ):
            for name in old.namelist():
                new.writestr(name, change(old.read(name)) if name == part else old.read(name))
        return file.getvalue()

    return rewrite
