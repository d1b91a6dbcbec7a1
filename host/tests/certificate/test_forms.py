"""The PDF, the DCC and the workbook say the same, and users' text stays text in each."""

import io
import math
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
import xmlschema
from hypothesis import given
from hypothesis import strategies as st

from tidecal.certificate.contents import plain
from tidecal.certificate.dsi import dsi_unit
from tidecal.certificate.lab import Lab
from tidecal.certificate.verify import verify_certificate
from tidecal.files import Source

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
# (error, U) at the first point, from the published examples as recomputed.
PUBLISHED = {
    "radar-level": ("10", "2"),
    "clock-24h": ("0.6", "1.6"),
    "wave-period": ("0.04", "0.28"),
    "wave-height": ("0.0", "0.1"),
    "wave-frequency": ("0.000", "0.001"),
    "level-standard": ("0.0", "0.2"),
    "rain-cylinder": ("0.020", "0.013"),
}
HOSTILE = ["=1+1", "#h(9em)", "<b>&", '"]) $x$ *y* \\', "#N/A", "4000 4000 4099 99 2 2"]


@pytest.fixture(scope="module")
def everything(make):
    return make.certificate(*map(make.calibration, PUBLISHED), language="zh-en")


@pytest.fixture(scope="module")
def hostile(make):
    a, b, c, d, e, f = HOSTILE
    calibration = make.calibration(
        instrument={"name": a, "model": b, "maker": c, "serial": d},
        customer={"name": e, "address": "bell\u0007 and\u202e mark"},
        calibration={"remarks": f, "stage": "as-left", "deviations": HOSTILE},
        parameters={"mpe": "9 mm", "resolution": "5 mm"},
        more='[[strike]]\nreading = 1\nreason = "=2+2"',
    )
    lab = Lab(name=b, accreditation=c)
    return make.certificate(calibration, lab=lab, replaces="OLD-1", reason=a)


@pytest.fixture(scope="module")
def in_situ(make):
    return make.certificate(make.comparison())


@pytest.fixture(scope="module")
def blank(make):
    return make.certificate(make.calibration(bare=True), language="zh", lab=Lab())


@pytest.fixture(params=["everything", "hostile", "in_situ", "blank"])
def certificate(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def schema(shared):
    signatures = next(Path(xmlschema.__file__).parent.rglob("xmldsig-core-schema.xsd"))
    places = {
        "https://ptb.de/si/v2.1.0/SI_Format.xsd": str(shared / "dcc" / "SI_Format.xsd"),
        "https://www.ptb.de/dcc/d-sig/xmldsig-core-schema.xsd": str(signatures),
    }
    return xmlschema.XMLSchema(shared / "dcc" / "dcc.xsd", uri_mapper=places, allow="local")


def sheet_rows(certificate, title):
    book = openpyxl.load_workbook(io.BytesIO(certificate.xlsx))
    return list(next(each for each in book if title in each.title).iter_rows())


def test_dcc_is_valid_against_the_schema(certificate, schema):
    schema.validate(certificate.xml.decode())


def test_dcc_has_no_schematron_error(certificate):
    validation = pytest.importorskip("dcclib.validation")
    result = validation.SchematronValidator.for_dcc().validate_str(certificate.xml.decode())
    reports = (*result.failed_assertions, *result.successful_reports)
    complaints = [each.text for each in reports if each.role != "information"]
    assert len(complaints) == 1
    assert "3.3.0" in complaints[0]


def test_each_kind_of_certificate_verifies(certificate):
    checks = verify_certificate(Source("certificate.pdf", certificate.pdf)).checks
    assert [fault for check in checks for fault in check.faults] == []


def test_all_three_forms_show_the_published_figures(everything, pages):
    text = " ".join(pages(everything.pdf)).replace("−", "-")
    results = ElementTree.fromstring(everything.xml).findall(".//dcc:measurementResult", NAMES)
    rows = sheet_rows(everything, "Results")
    headers = [n for n, row in enumerate(rows) if "Stage" in str(row[0].value)]
    for (error, expanded), result, n in zip(PUBLISHED.values(), results, headers, strict=True):
        assert f" {error} {expanded} 2 " in text
        real = result.find(".//*[@refType='basic_measurementError']/si:real", NAMES)
        assert real.findtext("si:value", namespaces=NAMES) == error
        assert real.findtext(".//si:uncertainty", namespaces=NAMES) == expanded
        column = next(c for c, cell in enumerate(rows[n]) if str(cell.value).startswith("U ("))
        cells = rows[n + 1][column - 1 : column + 1]
        assert [cell.value for cell in cells] == [float(error), float(expanded)]
        assert [cell.number_format for cell in cells] == [
            "".join("." if c == "." else "0" for c in expanded)
        ] * 2


def test_every_page_names_its_certificate(certificate, pages):
    assert all("Certificate no." in text or "证书编号" in text for text in pages(certificate.pdf))


def test_workbook_holds_the_readings_and_the_budget_as_numbers(radar):
    readings = [[cell.value for cell in row] for row in sheet_rows(radar, "Readings")]
    column = readings[1].index("Indication (mm)")
    assert sum(row[column] for row in readings[2:]) == 10 * 4010
    tilt = next(row for row in sheet_rows(radar, "Budget") if "Tilt" in str(row[3].value))
    assert tilt[6].value == pytest.approx(1.20 / math.sqrt(3))


def test_users_text_stays_text_in_every_form(hostile, pages):
    text = " ".join(pages(hostile.pdf))
    in_xml = {each.text for each in ElementTree.fromstring(hostile.xml).iter()}
    book = openpyxl.load_workbook(io.BytesIO(hostile.xlsx))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    for each in [*HOSTILE, "=2+2", "bell  and mark"]:
        assert " ".join(each.split()) in text
        assert each in in_xml
        assert {cell.data_type for cell in cells if cell.value == each} == {"s"}
    assert not [cell for cell in cells if cell.data_type in ("f", "e")]


def test_comparison_in_situ_is_in_all_three_forms(in_situ, pages):
    text = " ".join(pages(in_situ.pdf))
    assert "Pairs used 300" in text
    assert "Findings" in text
    root = ElementTree.fromstring(in_situ.xml)
    error = root.findtext(".//*[@refType='basic_measurementError']//si:value", namespaces=NAMES)
    assert float(error) == pytest.approx(25, abs=0.2)
    assert f" {error} " in text
    differences = [row[3].value for row in sheet_rows(in_situ, "Readings")[3:]]
    assert sum(differences) / 300 == pytest.approx(25, abs=0.1)


def test_fitted_terms_are_the_same_numbers_in_all_three_forms(in_situ, pages):
    real = ElementTree.fromstring(in_situ.xml).find(".//*[@refType='tidecal_fit_datum-shift']")
    value, unit, expanded = (
        real.findtext(f".//si:{tag}", namespaces=NAMES) for tag in ("value", "unit", "uncertainty")
    )
    # 2·√((2/2)² + (1/√3)²) = 2.31 from the reference and the levelling, rounded up.
    assert (value, unit, expanded) == ("25.0", r"\milli\metre", "2.4")
    assert "+25.0 ± 2.4 mm" in " ".join(pages(in_situ.pdf))
    row = next(r for r in sheet_rows(in_situ, "Results") if str(r[0].value).startswith("Datum"))
    assert [cell.value for cell in row[1:4]] == [25.0, 2.4, "mm"]


def test_comparison_states_its_model_and_names_no_flag(in_situ, pages):
    text = " ".join(pages(in_situ.pdf))
    assert "E = offset + scale_error × (h − mean(h)) − lag × dh/dt" in text
    assert "so UTC was taken" in text
    assert "--zone" not in text


def test_a_reference_whose_uncertainty_is_only_assumed_gets_a_warning(in_situ, make):
    assert [each.code for each in in_situ.warnings] == ["reference-assumed"]
    stated = make.comparison(parameters={"reference_uncertainty": "2 mm"})
    assert make.certificate(stated).warnings == ()


@pytest.mark.parametrize(
    ("unit", "dsi"),
    [
        ("mm", r"\milli\metre"),
        ("µm", r"\micro\metre"),
        ("min", r"\minute"),
        ("hPa", r"\hecto\pascal"),
        ("℃", r"\degreecelsius"),
        ("m/s²", r"\metre\second\tothe{-2}"),
        ("kg·m⁻³", r"\kilogram\metre\tothe{-3}"),
        ("1/K", r"\kelvin\tothe{-1}"),
        ("", r"\one"),
        ("ft", "|ft"),
    ],
)
def test_units_are_written_in_d_si(unit, dsi):
    assert dsi_unit(unit) == dsi


@given(st.text(st.characters(exclude_categories=())))
def test_any_text_survives_xml_once_made_plain(text):
    element = ElementTree.Element("a")
    element.text = plain(text)
    assert (ElementTree.fromstring(ElementTree.tostring(element)).text or "") == plain(text)
    assert plain(text) == plain(text).strip()
