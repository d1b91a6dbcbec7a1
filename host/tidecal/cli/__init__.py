"""The `tidecal` command. Each command is a function in the module of its name."""

import io
import sys

from tidecal import __version__

# Listed here so that `tidecal --help` imports none of them.
COMMANDS = {
    "demo": "Run a whole calibration on the simulator",
    "procedures": "List the built-in procedures",
    "new": "Write a commented job file",
    "flash": "Install the firmware on a controller",
    "probe": "Read each channel once to check the wiring",
    "run": "Guide a calibration, or attach to a running one",
    "pull": "Upload logs from the controller",
    "decode": "List a log's records as CSV or JSON",
    "budget": "Give the uncertainty budget of a log or spreadsheet",
    "compare": "Compare a gauge with a reference through the tide",
    "lab": "Set the laboratory's details for certificates",
    "certify": "Write a certificate: PDF, DCC and raw record",
    "verify": "Check a certificate or a log",
    "archive": "Import into, search, back up or restore the archive",
    "history": "Show an instrument's error over the years",
    "serve": "Open the console in a browser, or serve the lab",
    "token": "Create, list or revoke access tokens for the server",
    "push": "Send logs and jobs to the lab's server",
    "simulate": "Offer a virtual controller on a port",
}


def _overview() -> str:
    rows = "\n".join(f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
    return (
        "Usage: tidecal COMMAND [ARGS]...\n\n"
        "On-site calibration at tide stations. Start with: tidecal demo\n\n"
        f"Commands:\n{rows}\n\n"
        "Options:\n  --version   Show the version\n"
        "  --help      Show this, or after a command, its options"
    )


def _dispatch(name: str, arguments: list[str]) -> None:
    from importlib import import_module

    import typer

    from tidecal.messages import TidecalError

    command = getattr(import_module(f"tidecal.cli.{name}"), name)
    if isinstance(command, typer.Typer):
        app = command
    else:
        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        app.command()(command)
    try:
        typer.main.get_command(app)(
            arguments, prog_name=f"tidecal {name}", help_option_names=["-h", "--help"]
        )
    except TidecalError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)


def main(arguments: list[str] | None = None) -> None:
    """Exit status: 0 done, 1 bad input or a failed check, 2 wrong usage."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A legacy code page lacks some symbols; that must not cost the user the result.
            stream.reconfigure(errors="replace")
    name = arguments[0] if arguments else ""
    if name in COMMANDS:
        _dispatch(name, arguments[1:])
    elif name in ("-h", "--help"):
        print(_overview())
    elif name == "--version":
        print(f"tidecal {__version__}")
    else:
        unknown = f'error: there is no command "{name}".\n\n' if name else ""
        print(unknown + _overview(), file=sys.stderr)
        sys.exit(2)
