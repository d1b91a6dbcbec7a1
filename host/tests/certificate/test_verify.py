import io
import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader, PdfWriter
from pypdf.annotations import FreeText
from pypdf.generic import ContentStream, DictionaryObject, NameObject

from tidecal.certificate import dcc, pdf, pdffile
from tidecal.certificate.verify import verify_certificate
from tidecal.files import Source
from tidecal.messages import TidecalError


def faults(data):
    checks = verify_certificate(Source("certificate.pdf", data)).checks
    return [fault.en for check in checks for fault in check.faults]


def edited(data, edit):
    writer, buffer = PdfWriter(clone_from=PdfReader(io.BytesIO(data))), io.BytesIO()
    edit(writer)
    writer.write(buffer)
    return buffer.getvalue()


def with_attachment(data, name, change):
    def edit(writer):
        entries = writer.root_object["/Names"]["/EmbeddedFiles"]["/Names"]
        stream = entries[entries.index(name) + 1].get_object()["/EF"]["/F"]
        stream.set_data(change(stream.get_data()))

    return edited(data, edit)


def test_unsigned_certificate_is_called_consistent_not_authentic(radar, cli, tmp_path):
    (tmp_path / "any name.pdf").write_bytes(radar.pdf)
    outcome = cli("verify", tmp_path / "any name.pdf")
    assert outcome.status == 0
    assert "consistent, not authentic" in outcome.out
    assert "DRAFT" in outcome.out


def test_saving_again_without_a_change_does_no_harm(radar):
    assert faults(edited(radar.pdf, lambda writer: None)) == []


def paint_over(writer):
    content = ContentStream(None, writer)
    content.set_data(writer.pages[0].get_contents().get_data() + b"\n1 g 100 400 300 30 re f")
    writer.pages[0].replace_contents(content)


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (paint_over, "Page 1 has been changed."),
        (lambda w: w.add_annotation(2, FreeText(text="1", rect=(9, 9, 99, 99))), "Page 3 has been"),
        (lambda w: w.remove_page(1), "but was made with"),
        (lambda w: w.add_attachment("extra.txt", b"x"), "extra.txt has been added."),
        (
            lambda w: w.root_object.update({NameObject("/OCProperties"): DictionaryObject()}),
            "Scripts or layers",
        ),
    ],
)
def test_a_changed_pdf_fails(radar, edit, fault, cli, tmp_path):
    (tmp_path / "changed.pdf").write_bytes(edited(radar.pdf, edit))
    outcome = cli("verify", tmp_path / "changed.pdf")
    assert outcome.status == 1
    assert fault in outcome.out


@pytest.mark.parametrize(
    ("name", "old", "new", "fault"),
    [
        ("readings-1.csv", b"4010", b"4020", "result/1/1/error is 10, but should be 18"),
        ("job-1.toml", b"Example Customer", b"Another", "job-1.toml has been changed"),
        ("procedure-1.toml", b"format = 1", b"format = [", "procedure-1.toml"),
        ("certificate.xml", b"<si:value>10<", b"<si:value>1<", "DCC: result/1/1/error is 1,"),
        ("tidecal-manifest.json", b'"replaces": null', b'"replaces": "X"', "fingerprint"),
        ("tidecal-pages.txt", b"\n", b"0\n", "Page 1 has been changed"),
    ],
)
def test_a_changed_attachment_fails(radar, name, old, new, fault):
    changed = with_attachment(radar.pdf, name, lambda data: data.replace(old, new))
    assert fault in " ".join(faults(changed))


@pytest.mark.parametrize(
    ("key", "text"),
    [("result/1/1/U", "1"), ("result/1/1/verdict", "Pass"), ("budget/1/1/u_c", "0.9400")],
)
def test_a_wrong_printed_figure_fails_though_every_digest_is_right(make, monkeypatch, key, text):
    true_figures = pdf.printed_figures
    monkeypatch.setattr(pdf, "printed_figures", lambda *given: true_figures(*given) | {key: text})
    found = faults(make.certificate(make.calibration(parameters={"mpe": "5 mm"})).pdf)
    assert found
    assert all(f"{key} is {text}, but" in each for each in found)


def test_a_result_left_off_the_pages_fails(make, monkeypatch):
    true_figures = pdf.printed_figures

    def without_verdicts(*given):
        return {key: text for key, text in true_figures(*given).items() if "verdict" not in key}

    monkeypatch.setattr(pdf, "printed_figures", without_verdicts)
    certificate = make.certificate(make.calibration(parameters={"mpe": "5 mm"}))
    assert faults(certificate.pdf) == ["The pages do not show result/1/1/verdict."]


def test_a_wrong_dcc_fails_though_every_digest_is_right(make, monkeypatch):
    true_dcc = dcc.write_dcc
    monkeypatch.setattr(dcc, "write_dcc", lambda c: true_dcc(c).replace(b"inty>2<", b"inty>1<"))
    certificate = make.certificate(make.calibration())
    assert faults(certificate.pdf) == ["DCC: result/1/1/U is 1, but should be 2."]


def test_a_wrong_fitted_term_in_the_dcc_fails(make, monkeypatch):
    write = dcc.write_dcc
    monkeypatch.setattr(dcc, "write_dcc", lambda each: write(each).replace(b">25.0<", b">5.0<"))
    assert "tidecal_fit_datum-shift is 5.0" in str(faults(make.certificate(make.comparison()).pdf))


def test_a_row_typed_into_a_field_does_not_stand_in_for_the_result(make):
    true_row = {"remarks": "4000 4000 4010 10 2 2"}
    other = make.calibration(table="point,indication\n4000,4001\n4000,4002\n", calibration=true_row)
    found = faults(make.certificate(replace(other, sources=(make.table(),))).pdf)
    assert "page 3: result/1/1/error is 2, but should be 10." in found


def test_a_newer_format_is_refused_by_name(radar):
    newer = with_attachment(
        radar.pdf, "tidecal-manifest.json", lambda _: json.dumps({"format": 2}).encode()
    )
    with pytest.raises(TidecalError, match=r"newer tidecal \(format 2"):
        faults(newer)


def test_unpacking_is_limited(radar, monkeypatch):
    monkeypatch.setattr(pdffile, "MAX_UNPACKED_BYTES", 2**20)
    inflating = with_attachment(radar.pdf, "certificate.xml", lambda _: bytes(2**20))
    with pytest.raises(TidecalError, match="unpacks to more than 1 MiB"):
        faults(inflating)


def test_other_files_get_a_plain_refusal(cli, tmp_path, radar):
    writer = PdfWriter()
    writer.add_blank_page(100, 100)
    writer.write(tmp_path / "other.pdf")
    (tmp_path / "cut.pdf").write_bytes(radar.pdf[:5000])
    (tmp_path / "certificate.xml").write_bytes(radar.xml)
    for name, cause in (
        ("other.pdf", "not a tidecal certificate"),
        ("cut.pdf", "cannot be read as a certificate"),
        ("certificate.xml", "neither a PDF nor a log"),
    ):
        outcome = cli("verify", tmp_path / name)
        assert outcome.status == 1
        assert cause in outcome.err


@settings(max_examples=8)
@given(st.floats(0, 0.999), st.binary(min_size=1, max_size=8))
def test_damage_anywhere_never_gives_a_traceback_or_another_certificate(radar, where, noise):
    start = int(where * len(radar.pdf))
    damaged = radar.pdf[:start] + noise + radar.pdf[start + len(noise) :]
    try:
        passed = not faults(damaged)
    except TidecalError:
        return
    if passed:
        assert dict(PdfReader(io.BytesIO(damaged)).attachments)["certificate.xml"] == [radar.xml]


def test_every_kind_of_result_of_the_first_release_still_verifies(samples, cli):
    """Logs of all eight procedures, a workbook, and two tables of a gauge with every fault.

    If this fails, a change has altered a reported figure, and issued certificates would fail too.
    """
    outcome = cli("verify", samples / "certificate-1-every-kind.pdf")
    assert outcome.status == 0, outcome.out


def test_certificate_of_format_1_still_verifies(samples, cli):
    root = samples / "certificate-1-root.pem"
    outcome = cli("verify", samples / "certificate-1.pdf", "--trust", root)
    assert outcome.status == 0
    assert "consistent and authentic" in outcome.out
