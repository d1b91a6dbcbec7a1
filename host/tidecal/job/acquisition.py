"""The tables of a job that tell the controller what to read and how."""

from tidecal.tomlfile import Section


class Run(Section):
    # Continuous runs: the window that waves are averaged over, such as "60 s".
    average: str | None = None


class AcquisitionKeys(Section):
    run: Run = Run()
