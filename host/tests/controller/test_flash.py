import subprocess
import sys
from pathlib import Path

import pytest

from tidecal.controller.link import Link
from tidecal.controller.logs import board_logs

PACKAGE = Path(__file__).parents[3] / "edge" / "package.json"


def mpremote(board, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{board.port}", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def logs(board):
    with Link(board.port) as link:
        return [(log.run, log.size) for log in board_logs(link)]


@pytest.mark.parametrize(
    "options",
    [{}, {"platform": "esp32"}, {"micropython": False, "socket": True}],
    ids=["pico", "esp32", "cpython-on-a-socket"],
)
def test_blank_board_is_flashed_once_and_then_works(cli, make_board, job, options):
    port = make_board(flashed=False, **options).port
    assert "tidecal flash" in cli("probe", job(), "--port", port).err
    assert "is installed" in cli("flash", "--port", port).out
    assert "was already" in cli("flash", "--port", port).out
    assert "indication (modbus): 4010 mm" in cli("probe", "job.toml", "--port", port).out


def test_damaged_file_is_found_by_hash_and_logs_and_users_files_are_kept(cli, board, leave_a_log):
    leave_a_log(board)
    before = logs(board)
    damage = "with open('/lib/tidecal_edge/sums.mpy', 'r+b') as f: f.seek(300); f.write(b'??')"
    mpremote(board, "exec", f"{damage}\nwith open('/main.py', 'w') as f: f.write('mine = 1')")
    assert "is installed" in cli("flash", "--port", board.port).out
    assert logs(board) == before != []
    assert mpremote(board, "cat", "main.py.before-tidecal") == "mine = 1"


@pytest.mark.parametrize("cue", [b"'wb'", b"tidecal_old"], ids=["copying", "moving"])
def test_flash_can_be_repeated_after_a_power_cut(cli, board, leave_a_log, cue):
    leave_a_log(board)
    before, heard, overhear = logs(board), bytearray(), board.on_host_bytes
    mpremote(board, "rm", "/lib/tidecal_edge/runs/points.mpy")

    def cut_on_cue(data):
        heard.extend(data)
        if cue in heard:
            board.cut_power_at_write(3)
            board.on_host_bytes = overhear

    board.on_host_bytes = cut_on_cue
    # A real port vanishes with the power. This one stays, so it tells mpremote to give up.
    board.on_power_up = lambda: board._cable.write(b"\x04unplugged\x04>")
    interrupted = cli("flash", "--port", board.port)
    assert interrupted.status == 1 and "flash again" in interrupted.err
    assert board.starts.count("power") == 2
    assert "is installed" in cli("flash", "--port", board.port).out
    assert logs(board) == before
    leave_a_log(board)


def test_flash_does_not_disturb_a_run(cli, board, job):
    cli("run", job(), "--detach", "--port", board.port)
    refused = cli("flash", "--port", board.port)
    assert (refused.status, board.starts) == (1, ["power"])
    assert "in the middle of run" in refused.err


def test_plain_mpremote_installs_from_package_json(cli, make_board, job):
    # Source is compiled on the board, which takes more heap than bytecode does.
    board = make_board(flashed=False, heap_bytes=2**18)
    mpremote(board, "mip", "install", "--target", "/lib", str(PACKAGE))
    assert "reference (text): 4000 mm" in cli("probe", job(), "--port", board.port).out
