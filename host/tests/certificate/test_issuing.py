import re
from dataclasses import replace

import pytest

from tidecal.archive.store import Archive
from tidecal.messages import TidecalError

pytestmark = pytest.mark.usefixtures("lab_is_set")


def issued_number(outcome):
    return re.search(r"LAB-\d{4}-\d{4}", outcome.out + outcome.err)[0]


def test_issuing_replaces_a_draft_and_is_then_never_overwritten(make, cli, tmp_path, pages):
    arguments, out = make.arguments(tmp_path), tmp_path / "out"
    assert cli(*arguments).out.startswith("Draft")
    number = issued_number(cli(*arguments, "--issue"))
    written = {each.name: each.read_bytes() for each in out.iterdir()}
    assert all(number in text and "DRAFT" not in text for text in pages(written["certificate.pdf"]))
    assert f">{number}<".encode() in written["certificate.xml"]
    for again in (cli(*arguments), cli(*arguments, "--issue")):
        assert again.status == 1
        assert f"holds the issued certificate {number}" in again.err
    assert {each.name: each.read_bytes() for each in out.iterdir()} == written
    with Archive.open() as archive:
        assert archive.certificate_files(number) == written
    assert f"certificate {number}" in cli("verify", out / "certificate.pdf").out
    (out / "certificate.pdf").unlink()
    assert "not a draft" in cli(*arguments).err


def test_a_refusal_writes_nothing_and_a_draft_lists_the_reasons(make, cli, tmp_path):
    arguments = make.arguments(tmp_path, people={"checked_by": "TODO", "approved_by": None})
    refused = cli(*arguments, "--issue")
    assert (refused.status, refused.err.count("\n  - ")) == (1, 2)
    assert not (tmp_path / "out").exists()
    draft = cli(*arguments)
    assert (draft.status, draft.err.count("\n  - ")) == (0, 2)


def test_a_folder_that_cannot_be_written_loses_nothing(make, cli, tmp_path):
    (tmp_path / "out").write_text("a file in the folder's place", encoding="utf-8")
    outcome = cli(*make.arguments(tmp_path), "--issue")
    assert outcome.status == 1
    command = re.search(r"tidecal (archive export \S+ --out) FOLDER", outcome.err)[1]
    assert cli(*command.split(), tmp_path / "saved").status == 0
    assert cli("verify", tmp_path / "saved" / "certificate.pdf").status == 0


def test_an_amendment_names_the_certificate_that_it_replaces_and_why(make, pages):
    calibration = make.calibration()
    first = make.certificate(calibration, issue=True).number
    with pytest.raises(TidecalError, match="--reason"):
        make.certificate(calibration, issue=True, replaces=first)
    other = make.calibration(instrument={"serial": "S-2"})
    with pytest.raises(TidecalError, match='is for serial number "S-1"'):
        make.certificate(other, issue=True, replaces=first, reason="Wrong address")
    typed = first.lower()
    second = make.certificate(calibration, issue=True, replaces=typed, reason="Wrong address")
    assert second.number == first[:-1] + "2"
    assert re.search(f"replaces certificate {first}.*Wrong address", pages(second.pdf)[0])
    assert f"replacedUniqueIdentifier>{first}<".encode() in second.xml


def test_a_draft_says_what_earlier_certificates_mean_for_it(make, cli, tmp_path):
    number = make.certificate(make.calibration(), issue=True).number
    outcome = cli(*make.arguments(tmp_path), "--replaces", "LAB-1999-0001", "--reason", "A slip")
    assert outcome.status == 0
    assert f"readings.csv is on {number}, which stays in force" in outcome.err
    assert 'Before it can be issued:\n  - The archive has no certificate "LAB-1999' in outcome.err


def test_results_that_the_embedded_files_do_not_give_are_not_issued(make):
    other = make.calibration(table="point,indication\n4000,4001\n4000,4002\n")
    with pytest.raises(TidecalError, match="does not verify"):
        make.certificate(replace(other, sources=(make.table(),)), issue=True)
