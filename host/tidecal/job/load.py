"""Reading a job file."""

import os
from pathlib import Path

from tidecal.files import read_source
from tidecal.job.model import Job
from tidecal.tomlfile import MAX_TOML_BYTES, parse_toml, toml_text


def parse_job(name: str, text: str, folder: Path | None = None) -> Job:
    job = parse_toml(name, text, Job)
    job._text, job._name, job._folder = text, name, folder
    return job


def load_job(path: str | os.PathLike[str]) -> Job:
    source = read_source(path, MAX_TOML_BYTES)
    return parse_job(source.name, toml_text(source), Path(path).parent)
