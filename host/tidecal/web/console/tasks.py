"""Work that takes longer than a request. It goes on when its page is closed."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from tidecal.messages import Text, TidecalError

FAILED = Text(
    "tidecal itself failed. No readings are lost. The server's window has the details.",
    "tidecal 自身出错，读数未丢失。详情见服务器窗口。",
)


@dataclass
class Task:
    """Its thread writes it, and pages read it."""

    title: Text
    id: str = field(default_factory=lambda: secrets.token_hex(4))
    news: Text | None = None
    # From 0 to 1, where it is known.
    progress: float | None = None
    problem: Text | None = None
    # The page to go on to, once it is done.
    destination: str | None = None
    done: bool = False

    def tell(self, news: Text) -> None:
        self.news = news

    def count(self, done: int, total: int) -> None:
        self.progress = min(1.0, done / max(total, 1))


class Worker:
    """Does one task at a time."""

    def __init__(self) -> None:
        self._starting = threading.Lock()
        self._latest: Task | None = None

    @property
    def busy(self) -> bool:
        return self._latest is not None and not self._latest.done

    def task(self, id: str) -> Task | None:
        """What a page shows: the task that it started, or any that is under way."""
        latest = self._latest
        return latest if latest and (latest.id == id or not latest.done) else None

    def refuse_if_busy(self) -> None:
        if self._latest and self.busy:
            title = self._latest.title
            raise TidecalError(f"Wait until this is done: {title.en}.", f"请等待完成：{title.zh}。")

    def start(self, title: Text, work: Callable[[Task], object]) -> Task:
        with self._starting:
            self.refuse_if_busy()
            task = self._latest = Task(title)
        threading.Thread(target=_carry_out, args=(task, work), daemon=True).start()
        return task


def _carry_out(task: Task, work: Callable[[Task], object]) -> None:
    try:
        work(task)
    except TidecalError as error:
        task.problem = error.text
    except Exception:
        logging.getLogger(__name__).exception("%s failed", task.title.en)
        task.problem = FAILED
    task.done = True
