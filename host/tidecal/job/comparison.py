"""The table of a job that steers a comparison in situ."""

from tidecal.tomlfile import Section


class ComparisonOptions(Section):
    gauge: str = "indication"
    reference: str = "reference"


class ComparisonKeys(Section):
    comparison: ComparisonOptions = ComparisonOptions()
