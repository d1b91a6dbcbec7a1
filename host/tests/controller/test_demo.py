"""Each worked example, through the firmware. The figures are those recomputed from the sources."""

import json

import pytest
from pypdf import PdfReader

from tidecal import simulation

# The error, u_c and reported U at the last point.
EXPECTED = {
    "radar-level": (10, 0.9497, "2"),
    "clock-24h": (0.6, 0.7565, "1.6"),
    "wave-period": (0.036, 0.14104, "0.28"),
    "wave-height": (-0.01, 0.03237, "0.1"),
    "wave-frequency": (0.0003, 0.000483, "0.001"),
    "level-standard": (0.7, 0.2048, "0.4"),
    "rain-cylinder": (0.0247, 0.0097, "0.019"),
}


def demo(cli, folder, *name):
    done = cli("demo", *name, "--out", folder)
    assert done.status == 0, done.err
    return done, json.loads((folder / "result.json").read_bytes())


@pytest.mark.parametrize("name", EXPECTED)
def test_demo_gives_the_published_result(cli, tmp_path, needs_micropython, name):
    done, result = demo(cli, tmp_path, name)
    error, u_c, reported = EXPECTED[name]
    last = result["points"][-1]
    assert last["error"] == pytest.approx(error, rel=3e-3)
    # A clock's budget also holds the controller's latency, which moves u_c in its fifth digit.
    assert (last["u_c"], last["reported"]["U"]) == (pytest.approx(u_c, rel=3e-3), reported)
    assert "runs on MicroPython" in done.err
    assert json.loads(cli("budget", tmp_path / "demo.tcl", "--json").out) == result
    assert "SIMULATED" in PdfReader(tmp_path / "certificate.pdf").pages[0].extract_text()
    if name == "clock-24h":
        assert "n = 10   mean error = 0.600" in done.err and "s = 0.699" in done.err


def test_demo_in_situ_finds_the_faults_of_the_simulated_gauge(cli, tmp_path, needs_micropython):
    assert "A whole tide is covered" in demo(cli, tmp_path, "in-situ")[0].err
    found = json.loads(cli("compare", tmp_path / "demo.tcl", "--json").out)
    for term, truth, margin in (
        ("offset_mm", 4, 1),
        ("scale_error", 0.002, 1e-3),
        ("lag_s", 20, 6),
    ):
        assert found[term]["value"] == pytest.approx(truth, abs=margin)


def test_without_micropython_the_same_firmware_runs_and_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "micropython_command", lambda: None)
    done, result = demo(cli, tmp_path)
    assert "runs under CPython" in done.err
    assert "n = 10   mean error = 10.0000 mm   s = 0.4714 mm" in done.err
    assert result["points"][0]["u_c"] == pytest.approx(0.9497, abs=5e-5)


def test_demo_never_overwrites_a_real_job(cli, tmp_path):
    (tmp_path / "job.toml").write_text("mine", "utf-8")
    done = cli("demo", "--out", tmp_path)
    assert (done.status, (tmp_path / "job.toml").read_text("utf-8")) == (1, "mine")
    assert "--out" in done.err
    assert "radar-level" in cli("demo", "radar").err
