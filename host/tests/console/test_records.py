"""Files, results, certificates, the archive and the laboratory's pages."""

import io
import math
import re
from datetime import UTC, datetime, timedelta

import pytest
from openpyxl import load_workbook
from PIL import Image
from pypdf import PdfReader

from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.certificate.lab import load_lab, update_lab
from tidecal.files import Source
from tidecal.web.tokens import Tokens


def entries(folder=None):
    with Archive.open(folder) as archive:
        return search(archive)


def issue(visitor, url):
    issued = visitor.submit(url)
    assert issued.url.startswith("/certificates/"), issued.text
    return issued.url.rpartition("/")[2]


def test_a_spreadsheet_gives_the_published_budget_and_follows_its_revised_job(visitor):
    result = visitor.result()
    assert "4000 4000 4010 10 2 2" in result.text
    # 1.20 mm / √3, whose square is 53 % of the published 0.95² mm².
    assert re.search(r"Tilt of the radar .{0,30} 0\.6928 mm 1 0\.6928 ∞ 53\.2 %", result.text)
    assert "No verdict" in result.text
    changes = {"parameters.mpe": "9 mm", "strike[1].reading": "3", "strike[1].reason": "Splash"}
    revised = visitor.submit(f"{result.url}/job", changes)
    assert revised.url == result.url
    for words in ("Fail", "n = 9", "4011 mm Splash"):
        assert words in revised.text


def test_a_table_with_a_slip_or_without_a_job_is_not_stored(visitor):
    assert '"40l0"' in visitor.result(indications=[4010, "40l0", 4010]).text
    assert "choose its job" in visitor.post("/add", file=("a.csv", b"1,2\n")).text
    assert "Choose a file" in visitor.post("/add").text
    assert entries() == []


def test_a_message_names_the_field_that_settles_an_ambiguous_table(visitor):
    job = visitor.job(changes={"table.encoding": "nonsense"})
    screen = visitor.post("/add", {"job": job}, file=("a.csv", b"reference,indication\n1,2\n"))
    assert "the job's “Encoding”" in screen.text


def test_a_file_dropped_again_keeps_its_job_until_asked(visitor):
    visitor.result()
    again = visitor.result({"instrument.serial": "Another"})
    assert [each.serial for each in entries()] == ["RL-7"]
    visitor.submit(again.link(f"{again.url.partition('?')[0]}/job?job="))
    assert [each.serial for each in entries()] == ["Another"]


def test_a_pushed_table_without_a_job_is_given_one(visitor):
    with Archive.open() as archive:
        table = Source("a.csv", b"reference (mm),indication (mm)\n4000,4001\n4000,4003\n")
        url = f"/results/{archive.add_source(table).sha256}"
    result = visitor.submit(visitor.get(url).link(f"{url}/job?procedure=radar-level"))
    assert "4000 4000 4002 2" in result.text


def test_a_comparison_shows_its_plots_and_the_offset_that_was_put_in(visitor):
    rows = ["time (UTC),reference (mm),indication (mm)"]
    for minute in range(0, 1440, 2):
        level = 2000 + 900 * math.sin(2 * math.pi * minute / 745)
        gauge = level + 25 + (minute * 7 % 11 - 5) / 5
        rows.append(f"2024-05-06 {minute // 60:02d}:{minute % 60:02d},{level:.1f},{gauge:.1f}")
    table = ("tide.csv", "\n".join(rows).encode())
    result = visitor.post("/add", {"job": visitor.job("in-situ")}, file=table)
    assert re.search(r"Offset \(fit, 95 %\) \+(25\.0|24\.9)", result.text)
    assert "Fail" in result.text
    assert any("Van de Casteele" in a["alt"] for tag, a in result.tags if tag == "img")
    assert "datum shift" in visitor.get(result.link("/history")).text


def test_obstacles_are_named_by_their_labels_and_bar_issuing(visitor):
    url = visitor.result({"people.checked_by": ""}).url + "/certificate"
    assert "“Checked by” is missing" in visitor.get(url).text
    refused = visitor.submit(f"{url}?lang=zh")
    assert (refused.status, "缺少核验员。" in refused.text) == (422, True)
    assert "tidecal lab" not in refused.text
    assert visitor.client.get(url.replace("certificate", "draft")).content.startswith(b"%PDF")
    assert [each.kind for each in entries()] == ["table"]


def test_only_what_was_previewed_is_issued_once_and_then_amended(visitor, lab, tidecal_home):
    visitor.post("/sign-in", {"token": Tokens(tidecal_home).create("审核员", "issue")})
    result = visitor.result({"customer.name": "=1+1 <b>&"}).url
    url = f"{result}/certificate?language=en"
    stale = visitor.get(url)
    edited = visitor.submit(stale.link(f"{result}/job"), {"ambient.temperature_c": "22"})
    assert edited.url == url
    refused = visitor.post(url, stale.fields)
    assert "Nothing was issued" in refused.text
    first = visitor.post(url, refused.fields).url.rpartition("/")[2]
    assert "Nothing was issued" in visitor.post(url, refused.fields).text
    assert "Amend that one" in visitor.submit(f"{url}&replaces=").text

    second = issue(visitor, f"{url}&replaces={first}&reason=Temperature corrected")
    issued = {
        each.id: (each.stored_by, each.replaced_by) for each in entries() if each.id[0] == "L"
    }
    assert issued == {first: ("审核员", second), second: ("审核员", None)}
    assert f"Its replacement is {second}" in visitor.get(f"/certificates/{first}").text
    pdf = visitor.client.get(f"/certificates/{second}/certificate.pdf")
    assert f"{second}-certificate.pdf" in pdf.headers["content-disposition"]
    assert "=1+1 <b>&" in PdfReader(io.BytesIO(pdf.content)).pages[0].extract_text()
    record = visitor.client.get(f"/certificates/{second}/record.xlsx").content
    cells = [c for sheet in load_workbook(io.BytesIO(record)) for row in sheet for c in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1 <b>&"} == {"s"}


def test_with_a_key_nothing_is_issued_without_its_password(visitor, lab, tmp_path):
    pytest.importorskip("pyhanko", reason="the sign extra is not installed")
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Lab")
    valid = (datetime.now(UTC) + timedelta(days) for days in (-1, 1))
    holder = x509.CertificateBuilder(name, name, key.public_key(), 1, *valid)
    signed, lock = holder.sign(key, hashes.SHA256()), BestAvailableEncryption(b" secret")
    (tmp_path / "key").write_bytes(
        pkcs12.serialize_key_and_certificates(None, key, signed, None, lock)
    )
    update_lab({"key": str(tmp_path / "key")})
    url = visitor.result().url + "/certificate?language=en"
    refused = visitor.submit(url, {"password": "wrong"})
    assert "password is wrong" in refused.text
    issued = visitor.post(url, refused.fields | {"password": " secret"})
    assert b"/ByteRange" in visitor.client.get(f"{issued.url}/certificate.pdf").content


def test_an_amendment_starts_from_every_run_of_its_certificate(visitor, lab):
    found = visitor.result().url
    adjusted = {"calibration.stage": "as-left", "calibration.adjustment": "Zero set"}
    left = visitor.result(adjusted, [4000, 4001] * 5, "left.csv").url.rpartition("/")[2]
    number = issue(visitor, f"{found}/certificate?language=en&also={left}")
    amending = visitor.get(f"{found}/certificate?language=en")
    assert f"Amendment of {number}" in amending.text
    assert [a["value"] for _, a in amending.tags if "checked" in a] == [left]


def test_search_and_history(visitor):
    visitor.result(name="<img src=x>.csv")
    later = {"calibration.date": "2026-05-06", "calibration.station": "南码头 <i>"}
    visitor.result(later, [4013, 4015] * 5, "later.csv")

    def found(query):
        return re.findall(r"\S+\.csv", visitor.get(f"/archive?{query}").text)

    assert found("station=码头&serial=&first=&last=") == found("first=2025-01-01") == ["later.csv"]
    assert (len(found("serial=rl")), found("serial=%25")) == (2, [])
    assert "南码头 <i>" in visitor.get("/archive").text
    assert visitor.get("/archive?first=soon").status == 422
    # From 10 mm to 14 mm in two years.
    assert re.search(r"2026-05-06: \+?2\.0 mm/year", visitor.get("/history?serial=RL-7").text)
    assert "tidecal archive" not in visitor.get("/history?serial=none").text


def test_the_labs_details_and_logo_change_together_or_not_at_all(visitor):
    logo = io.BytesIO()
    Image.new("RGB", (40, 20), "navy").save(logo, "JPEG")
    fields = {"name": "A <b>& lab", "country": "cn", "key": "/some/file"}
    refused = visitor.post("/lab", fields, logo=("logo.svg", b"<svg/>"))
    assert (refused.status, refused.fields["name"], load_lab().name) == (422, "A <b>& lab", "")
    refused = visitor.post("/lab", {"country": "China"})
    assert [a["name"] for _, a in refused.tags if "aria-invalid" in a] == ["country"]
    visitor.post("/lab", fields, logo=("logo.jpg", logo.getvalue()))
    lab = load_lab()
    assert (lab.name, lab.country, lab.key, lab.logo[1:4]) == ("A <b>& lab", "CN", "", b"PNG")
    visitor.submit("/lab", {"remove_logo": "on"})
    assert (load_lab().logo, load_lab().name) == (None, "A <b>& lab")


def test_sending_to_the_lab(visitor, serve, tmp_path):
    secret = Tokens(tmp_path).create("laptop", "upload")
    url = serve(home=tmp_path)[1]
    visitor.result()
    visitor.wait(visitor.post("/send", {"url": url, "token": "wrong"}).url, "not accept this token")
    done = visitor.wait(visitor.post("/send", {"url": url, "token": secret}).url, "Files sent: 1")
    assert (done.fields["url"], secret in done.html) == (url, False)
    assert [(each.serial, each.stored_by) for each in entries(tmp_path)] == [("RL-7", "laptop")]


@pytest.mark.parametrize("url", ["/", "/jobs", "/add", "/archive", "/lab", "/send", "/run", "/x"])
def test_a_page_has_both_languages_and_a_strict_policy(visitor, url):
    assert not re.search("[一-龥]", visitor.get(url).text.replace("中文", ""))
    assert "档案" in visitor.get(f"{url}?lang=zh").text
    response = visitor.client.get(url)
    assert "档案" in response.text
    assert "default-src 'none'" in response.headers["content-security-policy"]
    assert "unsafe" not in response.headers["content-security-policy"]


@pytest.mark.parametrize(
    "url", ["/jobs/0", "/results/0", "/results/0/job", "/certificates/0", "/controller?job=0"]
)
def test_an_old_link_gets_a_page_and_no_traceback(visitor, url):
    screen = visitor.get(url)
    assert (screen.status, "The archive has no" in screen.text) == (422, True)


def test_without_a_token_only_the_sign_in_page_and_its_style_are_served(visitor, tidecal_home):
    Tokens(tidecal_home).create("reviewer", "issue")
    assert visitor.get("/archive").fields == {"token": ""}
    assert "unknown, revoked" in visitor.post("/sign-in", {"token": "wrong"}).text
    assert visitor.client.get("/static/console.css").status_code == 200
    assert visitor.client.get("/static/app.py").status_code == 404
    assert visitor.client.post("/controller", data={"action": "pull"}).status_code == 401


def test_an_upload_over_the_limit_is_refused_in_words(visitor):
    headers = {"content-length": str(2**27), "content-type": "multipart/form-data; boundary=x"}
    response = visitor.client.post("/add", content=b"", headers=headers)
    assert (response.status_code, "64 MiB" in response.text) == (413, True)
