import io
import json
import math
from functools import cache
from importlib.resources import files

import pytest
from pypdf import PdfReader

from tidecal.calibration import calibrate
from tidecal.certificate import pdf
from tidecal.certificate.certify import certify
from tidecal.certificate.lab import Lab, update_lab
from tidecal.files import Source
from tidecal.job.load import parse_job

LAB = {
    "name": "Example Metrology Centre",
    "name_zh": "示例计量中心",
    "address": "1 Example Road",
    "country": "CN",
    "prefix": "LAB",
}
DETAILS = {
    "instrument": {"name": "Tide gauge", "model": "M-1", "maker": "Example Maker", "serial": "S-1"},
    "customer": {"name": "Example Customer", "address": "2 Example Road"},
    "calibration": {"place": "Stilling well", "date": "2024-05-06"},
    "ambient": {"temperature_c": 20.5, "humidity_percent": 60},
    "[standards]": {
        "name": "Invar scale",
        "serial": "STD-1",
        "uncertainty": "0.03 mm",
        "certificate": "C-77",
        "expires": "2024-05-06",
    },
    "people": {"calibrated_by": "Technician", "checked_by": "Checker", "approved_by": "Approver"},
}


class Make:
    """Jobs that can be issued, with the published readings."""

    lab = Lab(**LAB)

    def job_text(self, procedure="radar-level", more="", bare=False, **changes):
        """A change is table={key: value}; a value of None leaves the key out."""
        lines = ["format = 1", f"procedure = {json.dumps(procedure)}"]
        tables = {} if bare else dict(DETAILS)
        for table, values in changes.items():
            table = "[standards]" if table == "standards" else table
            tables[table] = tables.get(table, {}) | values
        for table, values in tables.items():
            lines.append(f"[{table}]")
            for key, value in values.items():
                text = (
                    value if key in ("date", "expires") else json.dumps(value, ensure_ascii=False)
                )
                lines += [f"{key} = {text}"] * (value is not None)
        return "\n".join([*lines, more, ""])

    def job(self, *arguments, **changes):
        return parse_job("job.toml", self.job_text(*arguments, **changes))

    def table(self, procedure="radar-level"):
        name = "rain-cylinder-QXYL-05.csv" if procedure == "rain-cylinder" else f"{procedure}.csv"
        return Source(name, files("tidecal.procedures").joinpath("examples", name).read_bytes())

    def calibration(self, procedure="radar-level", table=None, **changes):
        source = Source("readings.csv", table.encode()) if table else self.table(procedure)
        return calibrate([source], self.job(procedure, **changes))

    def comparison(self, behind_min=0, **changes):
        """A gauge that reads 25 mm high through two tides, with a ripple that averages out."""
        rows = ["time,=gauge (mm),reference (mm)"]
        for minute in range(0, 1500, 5):
            level, seen = (
                3000 + 1000 * math.sin(at * 2 * math.pi / 745)
                for at in (minute, minute - behind_min)
            )
            time = f"2024-05-{6 + minute // 1440:02d} {minute // 60 % 24:02d}:{minute % 60:02d}"
            rows.append(f"{time},{seen + 25 + (minute * 7 % 11 - 5) / 5:.1f},{level:.1f}")
        job = self.job("in-situ", comparison={"gauge": "=gauge"}, **changes)
        return calibrate([Source("tide.csv", "\n".join(rows).encode())], job)

    def certificate(self, *calibrations, language="en", **options):
        return certify(calibrations, None, language, **{"lab": self.lab} | options)

    def arguments(self, folder, **changes):
        (folder / "readings.csv").write_bytes(self.table().data)
        (folder / "job.toml").write_text(self.job_text(**changes), encoding="utf-8")
        job = ("--job", folder / "job.toml")
        return "certify", folder / "readings.csv", *job, "--lang", "en", "--out", folder / "out"


@pytest.fixture(scope="session")
def make():
    return Make()


@pytest.fixture(scope="session", autouse=True)
def _draw_each_plot_once():
    """Drawing is half the cost of a certificate, and most tests plot the same result."""
    drawn, draw = {}, pdf.error_plot

    def error_plot(budget, language):
        key = repr((budget, language))
        return drawn.get(key) or drawn.setdefault(key, draw(budget, language))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pdf, "error_plot", error_plot)
        yield


@pytest.fixture
def lab_is_set():
    update_lab(LAB)


@pytest.fixture(scope="session")
def pages():
    @cache
    def texts(data):
        return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(data)).pages]

    return texts


@pytest.fixture(scope="session")
def radar(make):
    """A draft: error 10 mm, U 2 mm, which passes an MPE of 20 mm."""
    return make.certificate(make.calibration(parameters={"mpe": "20 mm"}))


@pytest.fixture(scope="session")
def samples(request):
    return request.config.rootpath / "host" / "tests" / "samples"
