"""The server's one link to a controller, kept up by a thread for as long as a page watches.

Pages read a snapshot and never wait for the cable. The controller owns the run, so the link may be
dropped at any moment: the thread opens it again and attaches to whatever it finds.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from tidecal.controller.field_run import FieldRun, attach_run, start_run
from tidecal.controller.flash import flash_firmware
from tidecal.controller.link import Link
from tidecal.controller.logs import BoardLog, Pulled, board_logs, erase_log, pull_log
from tidecal.controller.ports import LinkError, attached_ports
from tidecal.controller.probe import Probed, probe_channels
from tidecal.job.model import Job
from tidecal.messages import Text, TidecalError
from tidecal.procedures.model import Procedure
from tidecal.web.console.run_view import RunView, RunWatcher
from tidecal.web.console.tasks import FAILED, Task, Worker

_POLL_S, _RETRY_S = 0.2, 1.5
# With no page open for this long, the port is left to `tidecal run` and other programs.
_UNWATCHED_S = 20
_SILENT_S = 4

State = Literal["looking", "absent", "choose", "trouble", "silent", "connected"]


@dataclass(frozen=True)
class Snapshot:
    state: State = "looking"
    # With their descriptions.
    ports: Mapping[str, str] = field(default_factory=dict)
    port: str | None = None
    problem: Text | None = None
    board: str = ""
    firmware: str = ""
    logs: tuple[BoardLog, ...] = ()
    # As last seen. It outlives the link.
    run: RunView | None = None
    # By run, the archive's hash of each log that was uploaded.
    uploaded: Mapping[str, str] = field(default_factory=dict)
    # The text of the job that was probed, and what its channels answered.
    probed: tuple[str, tuple[Probed, ...]] = ("", ())

    @property
    def running(self) -> bool:
        return self.run is not None and not self.run.ended


class Attendant:
    def __init__(self, port: str | None = None) -> None:
        """With `port`, no other is ever opened."""
        self.given_port, self._chosen = port, port
        self.worker = Worker()
        self._snapshot = Snapshot()
        self._link: Link | None = None
        self._watcher: RunWatcher | None = None
        # Whoever holds this may use the link and replace the snapshot.
        self._turn = threading.Lock()
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None
        self._closed = threading.Event()
        self._watched_at = self._heard_at = 0.0

    def glance(self) -> Snapshot:
        """Opens no port."""
        snapshot, silent = self._snapshot, time.monotonic() - self._heard_at > _SILENT_S
        if snapshot.state == "connected" and silent and not self.worker.busy:
            return replace(snapshot, state="silent")
        return snapshot

    def watch(self) -> Snapshot:
        with self._starting:
            self._watched_at = time.monotonic()
            if self._thread is None:
                self._thread = threading.Thread(target=self._attend, daemon=True)
                self._thread.start()
        return self.glance()

    def close(self) -> None:
        self._closed.set()
        if thread := self._thread:
            thread.join(_SILENT_S)

    def _note(self, **changes: Any) -> None:
        self._snapshot = replace(self._snapshot, **changes)

    def _attend(self) -> None:
        while True:
            with self._turn:
                with self._starting:
                    if self._closed.is_set() or time.monotonic() - self._watched_at > _UNWATCHED_S:
                        self._thread = None
                        self._drop("looking")
                        return
                if not self.worker.busy:
                    self._look()
            self._closed.wait(_RETRY_S if self._snapshot.state == "trouble" else _POLL_S)

    def _look(self) -> None:
        try:
            if link := self._link or self._connect():
                self._refresh(link)
        except TidecalError as error:
            self._drop("trouble", error.text)
        except Exception:
            if self._snapshot.problem != FAILED:
                logging.getLogger(__name__).exception("Watching the controller failed")
            self._drop("trouble", FAILED)

    def _drop(self, state: State, problem: Text | None = None) -> None:
        if self._link:
            self._link.close()
        self._link = self._watcher = None
        self._note(state=state, problem=problem, probed=("", ()))

    def _ports(self) -> dict[str, str]:
        return {self.given_port: ""} if self.given_port else attached_ports()

    def _connect(self) -> Link | None:
        ports = self._ports()
        # A board that was chosen is never swapped for another unasked.
        port = self._chosen or (next(iter(ports)) if len(ports) == 1 else None)
        self._note(ports=ports, port=port if port in ports else None)
        if port not in ports:
            self._drop("choose" if ports else "absent")
            return None
        self._link = link = Link(port)
        identity, logs = link.identity, tuple(board_logs(link))
        self._note(board=identity["board"], firmware=identity["firmware"], logs=logs)
        return link

    def _refresh(self, link: Link) -> None:
        before = self._snapshot.run
        if self._watcher is None and (run := attach_run(link)):
            self._watcher = RunWatcher(link, run)
        view = self._watcher.look() if self._watcher else None
        if view and view.ended:
            self._watcher = None
            self._note(logs=tuple(board_logs(link)))
        elif not view and before and any(log.run == before.name for log in self._snapshot.logs):
            # It ended while nobody watched, and its log is still to be fetched.
            view = replace(before, ended=True)
        self._heard_at = time.monotonic()
        self._note(state="connected", problem=None, run=view)

    @contextmanager
    def _linked(self, wait_s: float = -1) -> Iterator[Link]:
        """A command is never kept for later: by then it might mean something else."""
        absent = LinkError(
            "The controller is not connected, so nothing was sent. Check the cable.",
            "控制器未连接，操作未发送。请检查连接线。",
        )
        if self._snapshot.state != "connected" or not self._turn.acquire(timeout=wait_s):
            raise absent
        try:
            if self._link is None:
                raise absent
            yield self._link
        except LinkError as error:
            self._drop("trouble", error.text)
            raise
        finally:
            if self._link:
                self._look()
            self._turn.release()

    def choose(self, port: str) -> None:
        self.worker.refuse_if_busy()
        if port not in self._ports():
            raise TidecalError(
                "That port is not attached. Choose one from the list.",
                "该端口未连接。请从列表中选择。",
            )
        with self._turn:
            self._chosen = port
            self._drop("looking")
            self._note(port=port, run=None, logs=())

    def flash(self, task: Task) -> None:
        with self._turn:
            port = self._snapshot.port
            if port is None:
                raise TidecalError("Plug the controller in first.", "请先连接控制器。")
            if self._watcher:
                raise TidecalError("Finish the run first.", "请先结束本次校准。")
            self._drop("looking")
            version = flash_firmware(port, task.tell).firmware
            task.tell(Text(f"Firmware {version} is installed.", f"固件 {version} 已安装。"))
            self._look()

    def probe(self, job: Job, procedure: Procedure) -> None:
        with self._linked() as link:
            self._note(probed=("", ()))
            self._note(probed=(job.text, tuple(probe_channels(link, job, procedure))))

    def start(self, job: Job, procedure: Procedure) -> None:
        with self._linked() as link:
            self._watcher = RunWatcher(link, start_run(link, job, procedure))
            self._note(probed=("", ()), logs=tuple(board_logs(link)))

    def command(self, name: str, action: Callable[[FieldRun, RunView], object]) -> None:
        """Act on the run of that name, as it stands at this moment."""
        self.worker.refuse_if_busy()
        with self._linked(_SILENT_S):
            view = self._watcher.look() if self._watcher else None
            if not (self._watcher and view and view.name == name and not view.ended):
                raise TidecalError("That run has ended.", "该次校准已结束。")
            self._watcher.forget_log()
            action(self._watcher.run, view)

    def finish(self, name: str, task: Task) -> Pulled:
        with self._linked() as link:
            if self._watcher and self._watcher.run.name == name:
                pulled = self._watcher.run.finish(task.count)
                self._watcher = None
            else:
                pulled = pull_log(link, _log_named(link, name), task.count)
            self._file(link, pulled)
            return pulled

    def pull(self, task: Task) -> int:
        with self._linked() as link:
            logs = board_logs(link)
            for log in logs:
                task.tell(Text(log.run))
                self._file(link, pull_log(link, log, task.count))
            return len(logs)

    def erase(self, name: str, task: Task) -> None:
        with self._linked() as link:
            pulled = pull_log(link, _log_named(link, name), task.count)
            erase_log(link, pulled)
            self._file(link, pulled)

    def _file(self, link: Link, pulled: Pulled) -> None:
        snapshot, name = self._snapshot, pulled.log.run
        if not pulled.log.active:
            self._note(uploaded={**snapshot.uploaded, name: pulled.stored.sha256})
            if snapshot.run and snapshot.run.name == name:
                self._note(run=None)
        self._note(logs=tuple(board_logs(link)))


def _log_named(link: Link, name: str) -> BoardLog:
    for log in board_logs(link):
        if log.run == name:
            return log
    raise TidecalError("The controller holds no such log.", "控制器中没有该日志。")
