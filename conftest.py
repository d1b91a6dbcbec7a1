"""What every test folder shares: seeded property tests, a scratch home, MicroPython."""

import ast
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from tidecal.cli import main
from tidecal_sim.interpreter import micropython_command

ROOT = Path(__file__).parent

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--port", help="run board_tests on the board at this port")
    parser.addoption("--soak", action="store_true", help="run the long tests at their full size")


@pytest.fixture(autouse=True)
def tidecal_home(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("TIDECAL_HOME", str(home))
    return home


@pytest.fixture(autouse=True)
def no_terminal_width(monkeypatch):
    """The shell or readline may have set one, and tables would then be folded to it."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder


_EVALUATOR = """
import sys
sys.path.insert(0, %r)
from tidecal_edge import frames, sums, wire
from tidecal_edge.drivers import modbus, nmea, sdi12, values
from tidecal_edge.runs import tide
while line := sys.stdin.readline():
    try:
        exec(eval(line))
        print(repr(result))
    except Exception as error:
        print(repr((type(error).__name__,) + error.args))
"""


@pytest.fixture(scope="session")
def needs_micropython():
    if not micropython_command():
        pytest.skip("no MicroPython here; the sim extra has one for Linux x86-64 and macOS arm64")


@pytest.fixture(scope="session")
def firmware(needs_micropython):
    """Runs code in MicroPython and gives its `result`, or an exception's name and arguments."""
    command = [*micropython_command(), "-c", _EVALUATOR % str(ROOT / "edge")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def run(code, **names):
            given = "".join(f"{name} = {value!r}\n" for name, value in names.items())
            process.stdin.write(repr(given + code).encode() + b"\n")
            process.stdin.flush()
            return ast.literal_eval(process.stdout.readline().decode())

        yield run


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the tidecal command in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = 0
        try:
            main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code or 0
        return Outcome(status, *capsys.readouterr())

    return run
