"""tidecal flash"""

from tidecal.cli.output import tell
from tidecal.cli.port import Port
from tidecal.controller.flash import flash_firmware


def flash(port: Port = None) -> None:
    """Install the firmware with mpremote and check it by hash. Logs on the board are kept."""
    done = flash_firmware(port, lambda step: tell(step.en))
    state = "is installed" if done.changed else "was already"
    print(f"Firmware {done.firmware} {state} on the {done.board} at {done.port}.")
