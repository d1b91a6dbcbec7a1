"""What tidecal says to people: bilingual text, warnings and errors."""

from dataclasses import dataclass
from typing import Literal

Language = Literal["en", "zh", "zh-en"]


@dataclass(frozen=True)
class Text:
    """One statement in English and Chinese. Without Chinese, the English stands for both."""

    en: str
    zh: str = ""

    def say(self, language: Language) -> str:
        if language == "en" or not self.zh:
            return self.en
        return self.zh if language == "zh" else f"{self.zh} {self.en}"


@dataclass(frozen=True)
class Notice:
    """A warning or finding. Scripts match on `code`, so a released code never changes."""

    code: str
    text: Text

    def to_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.text.en}


def notice(code: str, en: str, zh: str) -> Notice:
    return Notice(code, Text(en, zh))


class TidecalError(Exception):
    """Bad input or a failed check. The message says where, what, and what to do."""

    def __init__(self, message: str, zh: str = "") -> None:
        super().__init__(message)
        self.text = Text(message, zh)
