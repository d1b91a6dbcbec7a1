"""The real firmware on a virtual board, with whatever instruments a test wires to it."""

import time
from contextlib import ExitStack

import pytest

from tidecal.calibration import calibrate
from tidecal.controller.field_run import start_run
from tidecal.controller.firmware import firmware_files
from tidecal.controller.link import Link
from tidecal.controller.probe import probe_channels
from tidecal.job.load import parse_job
from tidecal.procedures.load import load_procedure
from tidecal.runlog.contents import open_log
from tidecal_protocol.codes import Phase
from tidecal_sim.board import VirtualBoard

EPOCH_S = 1_900_000_000


class Rig:
    def __init__(self, stack, files=None, **options):
        self._stack = stack
        self.board = VirtualBoard(files or firmware_files(compiled=True), **options)
        self.world, self.lines = self.board.world, self.board.lines
        self.link = self.run = self.source = None
        self._hooks = []
        self.board.on_display = lambda shown: [hook(shown) for hook in list(self._hooks)]

    def connect(self):
        if not self.link:
            self._stack.enter_context(self.board)
            self.link = self._stack.enter_context(Link(self.board.port))
        return self.link

    def _job(self, procedure, text):
        job = parse_job("job.toml", f'format = 1\nprocedure = "{procedure}"\n{text}')
        return job, load_procedure(procedure)

    def clock(self):
        return EPOCH_S + self.world.now

    def start(self, text, procedure="radar-level"):
        self.run = start_run(self.connect(), *self._job(procedure, text), self.clock)
        return self.run

    def probe(self, text, procedure="radar-level"):
        return probe_channels(self.connect(), *self._job(procedure, text))

    def when(self, action, once=True, **state):
        """Act, in virtual time, when the firmware shows that state."""

        def hook(shown):
            if all(getattr(shown, name) == value for name, value in state.items()):
                if once:
                    self._hooks.remove(hook)
                action()

        self._hooks.append(hook)

    def wait(self, condition, patience_s=120):
        deadline = time.monotonic() + patience_s
        while not self.board.call(condition):
            assert time.monotonic() < deadline, f"still at {self.board.display}"
            time.sleep(0.01)

    def reach(self, phase, **state):
        state["phase"] = phase
        self.wait(lambda: all(getattr(self.board.display, k) == v for k, v in state.items()))
        return self.run.refresh()[-1]

    def complete(self):
        """Take the one step that is waiting, and finish."""
        self.run.refresh()
        self.run.go()
        self.reach(Phase.REVIEW)
        return self.finish()

    def finish(self):
        self.source = self.run.finish().source
        return self

    def records(self, name):
        return open_log(self.source).all(name)

    def values(self, channel=0):
        return [record["values"][channel] for record in self.records("reading")]

    def result(self):
        calibration = calibrate([self.source])
        assert calibration.provenance.damage == ()
        return calibration


@pytest.fixture
def make_rig(needs_micropython):
    with ExitStack() as stack:
        yield lambda *files, **options: Rig(stack, *files, **options)


@pytest.fixture
def rig(make_rig):
    return make_rig()
