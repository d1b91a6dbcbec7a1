"""Telling people of all their mistakes at once, with what they probably meant."""

from collections.abc import Iterable, Sequence

from tidecal.messages import Text, TidecalError

MAX_LISTED = 20


def shortened(text: object, length: int = 60) -> str:
    """Users' text, fit to be quoted on one line."""
    line = "".join(each if each.isprintable() else " " for each in str(text)[: length + 1])
    return line if len(line) <= length else line[: length - 3] + "..."


def closest(word: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_key = {each.lower(): each for each in known}
    word = word[:60].lower().strip()
    # Two letters swapped in a short word leave too little in order for difflib.
    swapped = [key for key in by_key if sorted(key) == sorted(word)]
    matches = get_close_matches(word, by_key, n=1, cutoff=0.7) or swapped
    return by_key[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> Text:
    """The closest of `known`, or failing that all of them."""
    known = list(known)
    if match := closest(word, known):
        return Text(f'Did you mean "{match}"?', f"是否应为“{match}”？")
    return Text(f"Choose from: {', '.join(known)}.", f"可选：{'、'.join(known)}。")


def located(where: str, mistake: Text) -> Text:
    return Text(f"{where}: {mistake.en}", f"{where}：{mistake.zh or mistake.en}")


def refusal(name: str, mistakes: Sequence[Text]) -> TidecalError:
    """One error for all the mistakes in the file `name`; "" where each names its own file."""
    if len(mistakes) == 1:
        only = located(name, mistakes[0]) if name else mistakes[0]
        return TidecalError(only.en, only.zh)
    head = Text(f"{len(mistakes)} mistakes", f"有 {len(mistakes)} 处错误")
    lines = [located(name, head) if name else head, *mistakes[:MAX_LISTED]]
    if (more := len(mistakes) - MAX_LISTED) > 0:
        lines.append(Text(f"and {more} more.", f"另有 {more} 处。"))
    return TidecalError(
        "\n  ".join(each.en for each in lines), "\n  ".join(each.say("zh") for each in lines)
    )
