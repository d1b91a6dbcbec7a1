"""Firmware of the tidecal field controller."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = "0.1.0"


def load(name: str) -> "Any":
    """Import a part that only some plans need. Loaded amid garbage, it would fragment the heap."""
    gc.collect()
    return __import__("tidecal_edge." + name, None, None, ("__name__",))
