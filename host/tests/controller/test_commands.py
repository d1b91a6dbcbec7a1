"""probe, run, pull and simulate, as they are typed."""

import errno
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from tidecal.controller import ports, staging
from tidecal.controller.link import Link
from tidecal.controller.logs import board_logs


def on_board(board):
    with Link(board.port) as link:
        return [log.run for log in board_logs(link)]


def reads_asked(board):
    """The list grows with each request for a piece of a log."""
    asked, overhear = [], board.on_host_bytes

    def count(data):
        asked.extend([1] * data.count(b"\xc0\x01\x4d"))
        overhear(data)

    board.on_host_bytes = count
    return asked


def test_probe_shows_the_raw_reply_and_a_hint(cli, board, job):
    done = cli(
        "probe", job("radar-level", ("register = 0", "register = 40001")), "--port", board.port
    )
    assert done.status == 1
    # An exception reply to function 3: illegal data address.
    assert "raw:  01 83 02 c0 f1" in done.out and "40001 is register 0" in done.out
    assert "reference (text): 4000 mm" in done.out
    assert on_board(board) == []


def test_run_is_detached_attached_and_finished_after_a_provisional_budget(cli, board, job, typing):
    path = job(
        "rain-cylinder",
        ("[0.1, 0.5, 1, 2, 5, 10]", "[1]"),
        ("readings = 2", "readings = 3"),
        ("3.14, 15.71, 31.42, 62.84, 157.09, 314.17", "31.42"),
    )
    typing("", "1.01", "l.02", "1.20", "detach")
    first = cli("run", path, "--port", board.port)
    assert "Detached" in first.err and '"l.02" is not understood' in first.err
    assert "OUTSIDE ±0.05 mm" in first.err

    typing("1.02", "strike 2 misread", "list", "")
    second = cli("run", "--port", board.port)
    assert second.status == 0 and "Attached to run" in second.err
    assert "Provisional result" in second.err and "struck: misread" in second.err
    assert second.out.index("Verdict: indeterminate") < second.out.index("Verdict: pass")
    (log,) = Path().glob("*.tcl")
    (point,) = json.loads(cli("budget", log, "--json").out)["points"]
    # 31.42 mL over a funnel of 200 mm is 1.00013 mm.
    assert (point["n"], point["error"]) == (2, pytest.approx(1.015 - 1.00013, abs=1e-5))
    assert board.starts == ["power"]


def test_pull_keeps_the_log_unless_asked_to_erase(cli, board, leave_a_log, tmp_path):
    name = leave_a_log(board)
    done = cli("pull", "--port", board.port, "--out", tmp_path)
    assert done.out.strip() == str(tmp_path / f"{name}.tcl") and "verified, archived" in done.err
    assert on_board(board) == [name]
    asked = reads_asked(board)
    again = cli("pull", "--port", board.port, "--out", tmp_path, "--erase")
    assert "already in the archive, erased" in again.err
    assert (on_board(board), asked) == ([], [])


@pytest.mark.parametrize("spoiled", [False, True])
def test_pull_goes_on_from_a_partial_copy_and_mends_a_spoiled_one(
    cli, board, leave_a_log, tmp_path, monkeypatch, spoiled
):
    name = leave_a_log(board)
    cli("pull", "--port", board.port, "--out", tmp_path / "whole")
    whole = (tmp_path / "whole" / f"{name}.tcl").read_bytes()
    monkeypatch.setenv("TIDECAL_HOME", str(tmp_path / "other"))
    part = tmp_path / "other" / "incoming" / f"{name}.part"
    part.parent.mkdir(parents=True)
    part.write_bytes((b"?" if spoiled else whole[:1]) + whole[1:-1000])
    asked = reads_asked(board)
    cli("pull", "--port", board.port, "--out", tmp_path)
    assert (tmp_path / f"{name}.tcl").read_bytes() == whole
    assert len(asked) > len(whole) // 512 if spoiled else len(asked) == 2


def test_nothing_is_erased_when_its_copy_cannot_be_saved(cli, board, leave_a_log, tmp_path):
    name = leave_a_log(board)
    (tmp_path / f"{name}.tcl").write_bytes(b"something else")
    done = cli("pull", "--port", board.port, "--out", tmp_path, "--erase")
    assert (done.status, on_board(board)) == (1, [name])
    assert (tmp_path / f"{name}.tcl").read_bytes() == b"something else"


def test_log_of_a_run_in_hand_is_copied_but_never_erased(cli, board, job):
    cli("run", job(), "--detach", "--port", board.port)
    assert "still going" in cli("pull", "--erase", "--port", board.port).err
    assert len(on_board(board)) == 1


def test_other_firmware_is_named_and_its_logs_can_still_be_pulled(cli, board, job, monkeypatch):
    monkeypatch.setattr(staging, "__version__", "9.9.9")
    refused = cli("run", job(), "--port", board.port)
    assert refused.status == 1 and "9.9.9" in refused.err and "tidecal flash" in refused.err
    assert cli("pull", "--port", board.port).status == 0


def test_busy_port_is_named(cli, board):
    with Link(board.port):
        assert "in use by another program" in cli("pull", "--port", board.port).err


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (serial.SerialException(errno.EACCES, "denied"), "No permission"),
        (serial.SerialException(errno.ENOENT, "absent"), "There is no port"),
        (
            serial.SerialException("could not open port: PermissionError(13, '拒绝访问。')"),
            "in use",
        ),
    ],
)
def test_each_failure_to_open_has_its_own_message(cli, monkeypatch, error, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", fail)
    assert message in cli("pull", "--port", "PORT").err


@pytest.mark.parametrize(
    ("count", "message"), [(0, "No controller"), (2, "Several"), (1, "no logs")]
)
def test_a_single_board_is_found_by_itself(cli, board, monkeypatch, count, message):
    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    picos = [Port(device=name, description="", vid=0x2E8A) for name in (board.port, "B")]
    modem = Port(device="A", description="", vid=None)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [modem, *picos[:count]])
    assert message in cli("pull").err


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_lines_never_stand_so_that_an_esp32_resets(monkeypatch, platform):
    states = []

    class Lines:
        dtr = rts = is_open = False

        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if self.is_open:
                states.append((self.dtr, self.rts))

        def open(self):
            # Windows applies RTS before DTR as it opens a port.
            states.extend([(False, self.rts)] if platform == "win32" else [])
            self.is_open = True

        def close(self):
            self.dtr = False

    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Lines())
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform=platform))
    ports.close_port(ports.open_port("PORT"))
    assert (True, True) in states and (False, True) not in states


def test_simulate_offers_a_port_and_takes_mishaps(cli, job, needs_micropython):
    command = [sys.executable, "-m", "tidecal", "simulate", "--board", "esp32"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            port = process.stdout.readline().strip()
            assert cli("run", job(), "--detach", "--port", port).status == 0
            print("power", file=process.stdin, flush=True)
            for _ in range(20):
                log = cli("pull", "--port", port).out.strip()
                if "cause='power'" in (listed := cli("decode", log).out):
                    break
            assert "cause='power'" in listed and "board='esp32'" in listed
        finally:
            process.kill()
