"""A board's start-up: boot.py, main.py and then the REPL.

The files in this folder run inside the board's interpreter, in place of its hardware. They are
written for MicroPython, and import each other by their bare names.
"""

import sys

import sim_machine
from sim_chip import chip
from sim_system import Select, System, Time

if sys.implementation.name == "micropython":
    import sim_flash as storage
else:
    import sim_folder as storage  # type: ignore[no-redef]


def start(flash: str, platform: str, how: str, now_us: int, watchdog_us: int, fed_us: int) -> None:
    chip.now_us, chip.watchdog_us, chip.fed_us = now_us, watchdog_us, fed_us
    sim_machine.platform = platform
    sim_machine.cause = sim_machine.WDT_RESET if how == "watchdog" else sim_machine.PWRON_RESET
    chip.sleep(now_us)
    modules = {"machine": sim_machine, "time": Time(), "select": Select, "sys": System(platform)}
    namespace = storage.mount(flash, modules)

    def run(code: "bytes | str") -> bytes:
        chip.running_code = True
        try:
            storage.execute(code, namespace)
        except SystemExit:
            raise
        except BaseException as error:
            return str(storage.describe(error)).replace("\n", "\r\n").encode()
        finally:
            chip.running_code = False
        return b""

    for name in ("/boot.py",) if how == "raw" else ("/boot.py", "/main.py"):
        try:
            chip.write_usb(run(storage.read_text(name)))
        except OSError:
            continue
    chip.tell("repl")
    __import__("sim_repl").serve(run, how == "raw")
