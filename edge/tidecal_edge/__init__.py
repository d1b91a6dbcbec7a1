"""Firmware of the tidecal field controller."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = "0.1.0"


def tidy_heap() -> None:
    """Collecting well before the heap is full keeps the free space in one piece."""
    gc.collect()
    gc.threshold(gc.mem_free() // 8)


def load(name: str) -> "Any":
    """Import a part that only some plans need."""
    tidy_heap()
    return __import__("tidecal_edge." + name, None, None, ("__name__",))


def borrow(name: str) -> "Any":
    """Like `load`, but the module's memory is freed once the caller lets go of it."""
    module = load(name)
    sys.modules.pop("tidecal_edge." + name, None)
    globals().pop(name, None)
    return module
