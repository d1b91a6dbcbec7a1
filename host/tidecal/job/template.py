"""The commented job file that `tidecal new` writes."""

import json
import textwrap
from collections.abc import Iterator
from importlib.resources import files

from tidecal.job import details
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.load import builtin_names
from tidecal.procedures.model import Procedure
from tidecal.tomlfile import Section
from tidecal.units import conversion_factor

_TABLES: dict[str, type[Section]] = {
    "[instrument]": details.Instrument,
    "[customer]": details.Customer,
    "[calibration]": details.Visit,
    "[ambient]": details.Ambient,
    "[[standards]]": details.Standard,
    "[people]": details.People,
}
_EXAMPLES = {
    "date": "2030-01-31",
    "expires": "2030-12-31",
    "stage": '"as-found"',
    "deviations": '["..."]',
    "temperature_c": "20.0",
    "temperature_to_c": "22.0",
    "humidity_percent": "50",
    "humidity_to_percent": "60",
}


def _quoted(text: str) -> str:
    """A JSON string is also a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 96, initial_indent="# ", subsequent_indent="# ")


def _details() -> Iterator[str]:
    for heading, table in _TABLES.items():
        yield from ("", heading)
        for key, field in table.model_fields.items():
            extra = field.json_schema_extra
            assert isinstance(extra, dict)
            if extra["needed"] and key not in _EXAMPLES:
                line = f"{key} = {_quoted(f'<{str(field.title).lower()}>')}"
            else:
                line = f"# {key} = {_EXAMPLES.get(key, _quoted(''))}"
            yield f"{line:<48}# {field.title} {extra['zh']}{' *' if extra['needed'] else ''}"


def _run(procedure: Procedure) -> Iterator[str]:
    acquisition = procedure.acquisition
    yield "[run]"
    if acquisition.mode == "points":
        yield from _comment(f"The calibration points, in {procedure.point_unit}.")
        points = ", ".join(f"{point:f}" for point in acquisition.points)
        yield f"points = [{points}]" if points else "# points = [1, 2, 3]"
        yield f"readings = {acquisition.readings}"
        yield '# passes = ["rising", "falling"]'
    elif acquisition.mode == "interval":
        yield "# How many runs. A single run needs a repeatability from an earlier study, above."
        yield f"readings = {acquisition.readings}"
    else:
        hours = acquisition.points[0] * conversion_factor(procedure.point_unit, "s") / 3600
        yield f'duration = "{float(hours):g} h"'


def _channels(procedure: Procedure) -> Iterator[str]:
    like = {"interval": "clock-24h", "continuous": "in-situ"}.get(procedure.acquisition.mode)
    name = procedure.name if procedure.name in builtin_names() else like
    if name:
        yield files("tidecal.job").joinpath("wiring", f"{name}.toml").read_text("utf-8").rstrip()
    elif "indication" in procedure.columns:
        for column in procedure.columns:
            yield from ("", f"[channels.{_quoted(column)}]", 'source = "operator"')


def job_template(procedure: Procedure, reference: str | None = None) -> str:
    """`reference` is what the job calls the procedure: its name, or the path of its file."""
    lines = [
        *_comment(procedure.title.say("zh-en")),
        "# Replace each <placeholder>. A key marked * is needed to issue a certificate.",
        "format = 1",
        f"procedure = {_quoted(reference or procedure.name)}",
        *_details(),
        "",
        "# The procedure's own figures. Remove the # before any that differs in your laboratory.",
        "[parameters]",
    ]
    for name, default, meaning in parameter_lines(procedure):
        lines += [*_comment(meaning.say("zh-en")), f"# {name} = {_quoted(default)}"]
    lines += [
        "",
        "# The rest is for the controller; a spreadsheet needs none of it. The channels are an",
        "# example that fits `tidecal simulate`: set them from your instruments' manuals, and check",
        "# them with `tidecal probe`.",
        *_run(procedure),
        *_channels(procedure),
    ]
    return "\n".join(lines) + "\n"
