"""`tidecal serve --demo`: a virtual controller, and an archive that is thrown away."""

import math
import os
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from tidecal.certificate.lab import update_lab
from tidecal.files import Source
from tidecal.procedures.load import builtin_names
from tidecal.procedures.model import Procedure

if TYPE_CHECKING:
    from tidecal.simulation import VirtualBoard
    from tidecal.web.console.run_view import RunView

# Virtual seconds to a real one: readings at a pace that can be watched, a day in moments.
_SPEEDS = {"points": 2.0, "interval": math.inf, "continuous": 900.0}
_LAB = {
    "name": "Demonstration laboratory",
    "name_zh": "演示实验室",
    "address": "Demonstration only",
    "address_zh": "仅供演示",
    "country": "CN",
    "prefix": "DEMO",
}


@dataclass(frozen=True)
class Demo:
    board: "VirtualBoard"

    def job(self, procedure: Procedure, language: str) -> dict[str, Any]:
        """Filled in, so that a visitor can go straight on."""
        from tidecal.demo import demo_job_text

        def named(en: str, zh: str) -> str:
            return f"演示{zh}" if language == "zh" else f"Demo {en}"

        template = tomllib.loads(demo_job_text(procedure.name))
        standard = {
            "name": named("standard", "标准器"),
            "serial": "DEMO-S1",
            "uncertainty": named("value", "数值"),
            "certificate": "DEMO-C1",
            "expires": date(date.today().year + 1, 12, 31),
        }
        return {key: template[key] for key in ("format", "procedure", "run", "channels")} | {
            "instrument": {
                "name": named("gauge", "仪器"),
                "model": "DEMO",
                "maker": named("maker", "厂家"),
                "serial": f"DEMO-{builtin_names().index(procedure.name) + 1:03d}",
            },
            "customer": {"name": named("customer", "委托方"), "address": named("address", "地址")},
            "calibration": {
                "station": named("station", "台站"),
                "place": named("gauge house", "验潮室"),
                "date": date.today(),
            },
            "ambient": {"temperature_c": 20, "humidity_percent": 60},
            "standards": [standard],
            "people": {
                "calibrated_by": named("technician", "校准员"),
                "checked_by": named("reviewer", "核验员"),
                "approved_by": named("approver", "批准人"),
            },
        }

    def set_pace(self, procedure: Procedure) -> None:
        self.board.speed = _SPEEDS[procedure.acquisition.mode]

    def hint(self, run: "RunView") -> str | None:
        """What the operator of the worked example read next."""
        from tidecal.simulation import published_entry

        status, name = run.status, run.procedure.name
        known = name in builtin_names() and run.setup.plan.mode == "points"
        if not (known and status.wanted and status.point is not None):
            return None
        return published_entry(name, status.point, status.n, status.wanted[0])

    def spreadsheet(self, procedure: str) -> Source | None:
        """The worked example. Unlike a simulated log, it can be taken as far as issuing."""
        for each in sorted(files("tidecal.procedures").joinpath("examples").iterdir(), key=str):
            if procedure in builtin_names() and each.name.startswith(procedure):
                return Source(each.name, each.read_bytes())
        return None


@contextmanager
def demonstration() -> Iterator[Demo]:
    """Moves this process's home folder, so that nothing in it can reach the real archive."""
    from tidecal.simulation import virtual_controller

    real_home = os.environ.get("TIDECAL_HOME")
    with tempfile.TemporaryDirectory(prefix="tidecal-demo-", ignore_cleanup_errors=True) as home:
        os.environ["TIDECAL_HOME"] = home
        try:
            update_lab(_LAB)
            with virtual_controller(flashed=False) as board:
                yield Demo(board)
        finally:
            del os.environ["TIDECAL_HOME"]
            if real_home is not None:
                os.environ["TIDECAL_HOME"] = real_home
