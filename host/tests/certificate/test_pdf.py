import io
import re
from dataclasses import replace

import pytest
from PIL import Image
from pypdf import PdfReader

from tidecal.certificate.lab import Lab, update_lab
from tidecal.certificate.verify import verify_certificate
from tidecal.files import Source


def passes(certificate):
    return verify_certificate(Source("certificate.pdf", certificate.pdf)).passed


def test_certificate_holds_what_clause_7_8_asks_for(radar, pages):
    text = " ".join(pages(radar.pdf))
    for wanted in (
        "Calibration Certificate",
        "Example Metrology Centre",
        "1 Example Road",
        "Example Customer",
        "2 Example Road",
        "Stilling well",
        "Tide gauge",
        "M-1",
        "Example Maker",
        "S-1",
        "Date of calibration 2024-05-06",
        "Invar scale STD-1 0.03 mm C-77 2024-05-06",
        "20.5 °C",
        "60 %",
        "4000 4000 4010 10 2 2 ±20 Pass",
        "JJF 1094",
        "Verdicts are reached on unrounded values",
        "Calibrated by Technician",
        "Checked by Checker",
        "Approved by Approver",
        "relate only to the instrument",
        "reproduced only in full",
        "0.4714",
        "0.9497",
    ):
        assert wanted in text
    assert "accredit" not in text.lower()


def test_pages_are_counted_and_the_last_has_the_end_mark(radar, pages):
    texts = pages(radar.pdf)
    for number, text in enumerate(texts, 1):
        assert f"Page {number} of {len(texts)}" in text
        assert "DRAFT: not a valid certificate" in text
        assert "SIMULATED" not in text
        assert ("End of certificate" in text) == (number == len(texts))


def test_simulated_data_is_marked_on_every_page_in_chinese_too(make, pages):
    real = make.calibration()
    simulated = replace(real, provenance=replace(real.provenance, simulated=True))
    certificate = make.certificate(simulated, language="zh", lab=Lab())
    assert all("SIMULATED" in text for text in pages(certificate.pdf))
    assert "校准证书" in pages(certificate.pdf)[0].replace(" ", "")
    assert b"SIMULATED" in certificate.xml


def test_pdf_declares_pdf_a_3b_and_embeds_its_inputs(radar, make):
    reader = PdfReader(io.BytesIO(radar.pdf))
    metadata = reader.root_object["/Metadata"].get_data()
    assert b"<pdfaid:part>3<" in metadata
    assert b"<pdfaid:conformance>B<" in metadata
    assert "/DestOutputProfile" in reader.root_object["/OutputIntents"][0].get_object()
    assert reader.attachments["readings-1.csv"] == [make.table().data]
    assert reader.attachments["certificate.xml"] == [radar.xml]
    assert b'mpe = "20 mm"' in reader.attachments["job-1.toml"][0]
    assert b"half_width" in reader.attachments["procedure-1.toml"][0]
    associated = [each.get_object() for each in reader.root_object["/AF"]]
    assert len(associated) == len(reader.attachments)
    assert all("/AFRelationship" in each and "/Subtype" in each["/EF"]["/F"] for each in associated)
    for page in reader.pages:
        for font in page["/Resources"]["/Font"].values():
            descriptor = font["/DescendantFonts"][0].get_object()["/FontDescriptor"]
            assert "/FontFile3" in descriptor or "/FontFile2" in descriptor


def test_as_found_and_as_left_with_a_second_procedure_and_a_struck_reading(make, pages):
    strike = '[[strike]]\nreading = 2\nreason = "A boat passed"'
    certificate = make.certificate(
        make.calibration(more=strike),
        make.calibration(
            table="point,indication\n" + "4000,4000\n4000,4002\n" * 5,
            calibration={"stage": "as-left", "adjustment": "Zero moved by 9 mm"},
        ),
        make.calibration("clock-24h", standards={"name": "Stopwatch"}),
    )
    text = " ".join(pages(certificate.pdf))
    assert re.search(r"\(as found\).*4010 10 .*\(as left\).* 4001 1 3 2 .* 0\.6 1\.6 2 ", text)
    assert re.search(r"Invar scale .* 5\.1, 5\.2 Stopwatch .* 5\.3 ", text)
    for page in pages(certificate.pdf)[2:]:
        assert re.findall(r"5\.(\d) [A-Z]", page) == re.findall(r"Figure (\d)", page)
    assert "A boat passed" in text
    assert "Zero moved by 9 mm" in text
    assert passes(certificate)


def test_fifty_points_and_the_longest_chinese_names_stay_on_the_page(make, pages):
    name = "国家海洋示例计量测试研究中心" * 14
    rows = "".join(f"{n * 100},{n * 100 + e}\n" for n in range(1, 51) for e in (1, 2, 2))
    calibration = make.calibration(
        table="point,indication\n" + rows,
        instrument={"name": name, "maker": name, "serial": "W" * 200},
        customer={"name": name, "address": name * 2},
    )
    lab = Lab(name_zh=name, address_zh=name * 2)
    certificate = make.certificate(calibration, language="zh-en", lab=lab)
    texts = pages(certificate.pdf)
    assert "Date of issue" in texts[0]
    assert "W" * 200 in texts[0].replace(" ", "")
    assert "校准依据" in texts[1]
    assert all(f" {n * 100} {n * 100} {n * 100 + 2} 2 " in " ".join(texts) for n in range(1, 51))
    starts = []
    PdfReader(io.BytesIO(certificate.pdf)).pages[0].extract_text(
        visitor_text=lambda text, page, *_: starts.append(page[4:]) if text.strip() else None
    )
    assert all(50 < x < 545 and 20 < y < 800 for x, y in starts)


@pytest.mark.parametrize("character", ["😀", "\ue000"])
def test_a_character_without_a_glyph_is_spelled_out_with_a_warning(make, pages, character):
    certificate = make.certificate(make.calibration(customer={"name": f"A{character}B"}))
    assert f"A[U+{ord(character):04X}]B" in pages(certificate.pdf)[0]
    assert [each.code for each in certificate.warnings] == ["missing-glyph"]
    assert f"A{character}B" in certificate.xml.decode()


def test_logo_and_accreditation_are_printed_once_set(make, pages):
    logo = io.BytesIO()
    Image.new("CMYK", (60, 30)).save(logo, "JPEG")
    lab = update_lab({"accreditation": "Accredited, no. 0000"}, Source("a.jpg", logo.getvalue()))
    certificate = make.certificate(make.calibration(), lab=lab)
    assert "Accredited, no. 0000" in pages(certificate.pdf)[0]
    assert [each.image.size for each in PdfReader(io.BytesIO(certificate.pdf)).pages[0].images] == [
        (60, 30)
    ]
    assert passes(certificate)
