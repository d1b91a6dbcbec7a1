"""The schema of a job file. Each part of tidecal defines its own tables in a file beside this."""

from pathlib import Path
from typing import Literal

from pydantic import PrivateAttr

from tidecal.job.acquisition import AcquisitionKeys
from tidecal.job.comparison import ComparisonKeys
from tidecal.job.details import DetailKeys
from tidecal.job.evaluation import EvaluationKeys
from tidecal.job.table import TableKeys


class Job(AcquisitionKeys, ComparisonKeys, TableKeys, EvaluationKeys, DetailKeys):
    format: Literal[1]
    # A built-in name, or a file's path from the job's folder.
    procedure: str

    _text: str = PrivateAttr("")
    _name: str = PrivateAttr("job")
    _folder: Path | None = PrivateAttr(None)

    @property
    def text(self) -> str:
        """The file as it was read, which logs and certificates embed."""
        return self._text

    @property
    def name(self) -> str:
        """What messages call the file."""
        return self._name

    @property
    def folder(self) -> Path | None:
        """None for a job that came out of a log, a certificate or an upload."""
        return self._folder
