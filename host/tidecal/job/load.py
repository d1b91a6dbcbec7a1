"""Reading a job file."""

import os
import re
from pathlib import Path

from tidecal.files import read_source
from tidecal.job.model import Job
from tidecal.messages import TidecalError
from tidecal.tomlfile import MAX_TOML_BYTES, parse_toml, toml_text


def parse_job(name: str, text: str, folder: Path | None = None) -> Job:
    if re.search(r"^\[columns[.\]]", text, re.MULTILINE):
        raise TidecalError(
            f"{name}: this is a procedure, not a job. Give it with --procedure, or name it in a job.",
            f"{name}：这是校准程序文件，不是任务文件。请用 --procedure 指定，或在任务文件中引用。",
        )
    job = parse_toml(name, text, Job)
    job._text, job._name, job._folder = text, name, folder
    return job


def load_job(path: str | os.PathLike[str]) -> Job:
    source = read_source(path, MAX_TOML_BYTES)
    return parse_job(source.name, toml_text(source), Path(path).parent)
