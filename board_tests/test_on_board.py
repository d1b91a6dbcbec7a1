"""Runs each test in on_board/ inside MicroPython: on the simulator, or with --port on a board."""

import ast
from contextlib import ExitStack
from pathlib import Path

import pytest
from mpremote.transport_serial import SerialTransport

from tidecal.controller.link import Link
from tidecal.simulation import virtual_controller

CASES = [
    pytest.param(path, node.name, id=f"{path.stem}-{node.name}")
    for path in sorted((Path(__file__).parent / "on_board").glob("*.py"))
    for node in ast.parse(path.read_bytes()).body
    if isinstance(node, ast.FunctionDef) and node.name.startswith("test_")
]


@pytest.fixture(scope="module")
def repl(request):
    with ExitStack() as stack:
        port = request.config.getoption("--port")
        if not port:
            request.getfixturevalue("needs_micropython")
            port = stack.enter_context(virtual_controller()).port
        with Link(port) as link:
            if link.identity["run"]:
                pytest.exit("the controller is in the middle of a run; finish that first")
        transport = SerialTransport(port)
        transport.enter_raw_repl()
        yield transport
        transport.close()
        Link(port).close()


@pytest.mark.parametrize(("path", "name"), CASES)
def test_on_board(repl, path, name):
    output, traceback = repl.exec_raw(f"{path.read_text('utf-8')}\n{name}()\nprint('done')", 60)
    assert (output.strip(), traceback.decode()) == (b"done", "")
