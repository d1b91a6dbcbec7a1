"""TOML files that people type, validated so that a mistake names the file, the key and the fix."""

import tomllib
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tidecal.files import Source
from tidecal.messages import TidecalError

MAX_TOML_BYTES = 256 * 1024


class Section(BaseModel):
    """A TOML table. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


SectionT = TypeVar("SectionT", bound=Section)


def toml_text(source: Source) -> str:
    return source.data.decode("utf-8-sig")


def parse_toml(name: str, text: str, model: type[SectionT]) -> SectionT:
    try:
        return model.model_validate(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        raise TidecalError(f"{name}: {error}") from None
