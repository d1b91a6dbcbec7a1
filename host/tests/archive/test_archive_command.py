import json

import pytest


@pytest.mark.parametrize(
    ("options", "serials"),
    [
        ((), ["C_3", "B-2", "A-1"]),
        (("--station", "东港"), ["C_3", "A-1"]),
        (("--station", "WEST"), ["B-2"]),
        (("--serial", "ｂ－２"), ["B-2"]),
        (("--serial", "_"), ["C_3"]),
        (("--serial", "%' OR 1 --"), []),
        (("--from", "2021"), ["C_3", "B-2"]),
        (("--to", "2021-02"), ["B-2", "A-1"]),
        (("--from", "2020/12/31", "--to", "2020"), ["A-1"]),
    ],
)
def test_search_by_station_serial_or_date(cli, archive, sheet, job_text, options, serials):
    archive.add_source(sheet(1), job_text("2020-12-31", "A-1"))
    archive.add_source(sheet(2), job_text("2021-02-28", "B-2", "West"))
    archive.add_source(sheet(3), job_text("2021-03-01", "C_3"))
    found = json.loads(cli("archive", "search", "--json", *options).out)["entries"]
    assert [each["serial"] for each in found] == serials


@pytest.mark.parametrize("date", ["01/02/2021", "2021-02-30", "0000"])
def test_a_doubtful_date_is_wrong_usage(cli, date):
    outcome = cli("archive", "search", "--from", date)
    assert (outcome.status, "is not a date" in outcome.err) == (2, True)


def test_one_bad_file_does_not_stop_the_others(cli, archive, job_text, samples, tmp_path):
    (tmp_path / "empty.tcl").touch()
    (tmp_path / "job.toml").write_text(job_text(), encoding="utf-8")
    files = [tmp_path / "absent.tcl", tmp_path / "empty.tcl", samples / "archived-run.tcl"]
    outcome = cli("archive", "import", *files, tmp_path / "job.toml")
    assert outcome.status == 1
    assert "no such file" in outcome.err and "is empty" in outcome.err
    assert "archived-run.tcl: stored" in outcome.out
    assert archive.jobs("RL-7")[0].text == job_text()


def test_export_gives_back_what_went_in_and_overwrites_nothing(
    cli, archive, issue, sheet, job_text, tmp_path
):
    number = issue(sheet(), job_text())
    for key in (number, archive.add_source(sheet()).sha256[:12]):
        assert cli("archive", "export", key, "--out", tmp_path).status == 0
    assert (tmp_path / "certificate.pdf").read_bytes() == number.encode()
    assert (tmp_path / "readings.csv").read_bytes() == sheet().data
    assert (tmp_path / "job.toml").read_bytes() == job_text().encode()
    other = issue(sheet(), job_text())
    assert cli("archive", "export", other, "--out", tmp_path).status == 1
    assert (tmp_path / "certificate.pdf").read_bytes() == number.encode()
