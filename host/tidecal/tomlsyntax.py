"""Why a file is not TOML, in the words of someone who typed it."""

import re

from tidecal.messages import Text
from tidecal.mistakes import shortened

MAX_NESTING = 16

# An unclosed string runs to its line's or the file's end, so that one pass is enough.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.?|[^\\])*?(?:"{3,5}|\Z)|"(?:\\[^\n]?|[^"\\\n])*+"?|#[^\n]*'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?""",
    re.DOTALL,
)
_LOOKALIKES = {
    **dict.fromkeys("“”„＂「」«»‘’＇", '"'),
    **dict(zip("＝［］【】｛｝，、＃．。－＋：", "=[][]{},,#..-+:", strict=True)),
    **dict(zip("０１２３４５６７８９", "0123456789", strict=True)),
}
_ODD_SPACES = "\u3000\u00a0\u202f\u200b\ufeff"


def _skeleton(text: str) -> str:
    """`text` with its comments dropped and each string as one letter, on the same lines."""
    return _STRING_OR_COMMENT.sub(
        lambda match: "" if match[0][0] == "#" else "s" + "\n" * match[0].count("\n"), text
    )


def nesting(text: str) -> int:
    """The greatest depth of brackets, or of dots in one key. tomllib limits neither."""
    skeleton = _skeleton(text)
    depth = deepest = 0
    for bracket in re.findall(r"[\[\]{}]", skeleton):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    return max(deepest, *(part.count(".") for part in re.split(r"[\n=,]", skeleton)))


def _lookalike(skeleton: str, line: str) -> Text | None:
    # A string that opens with a straight quote and closes with a curly one hides the curly one.
    if line.count('"') == 1 and "s" in skeleton:
        skeleton += "".join(re.findall("[“”＂]", line))
    for each in skeleton:
        if each in _ODD_SPACES:
            return Text(
                f"it holds a full-width or invisible space (U+{ord(each):04X}). "
                "Retype the line with ordinary spaces.",
                f"含有全角或不可见的空格（U+{ord(each):04X}）。请改用半角空格。",
            )
        if plain := _LOOKALIKES.get(each):
            kind = "curly or full-width quote" if plain == '"' else "full-width character"
            return Text(
                f"{each} is a {kind}. Switch the keyboard to English and type {plain} instead.",
                f"{each} 是中文或全角符号。请切换到英文输入法，改为 {plain}。",
            )
    return None


def _cause(line: str, message: str) -> Text:
    key, equals, value = (part.strip() for part in line.partition("="))
    value = value.partition("#")[0].strip()
    if re.search("overwrite|twice|redefine|Duplicate|immutable", message):
        return Text(
            "this key or table is given twice. Keep one, and move its lines there.",
            "此键或表重复出现。请只保留一处，并把内容合并过去。",
        )
    if "\\" in value and re.search(r"scape|hex value", message):
        return Text(
            "a backslash has a special meaning in double quotes. Use / or 'single quotes'.",
            "双引号中的反斜杠有特殊含义。请改用 / 或英文单引号。",
        )
    if equals and not key.isascii() and key[0] not in "\"'":
        return Text(
            "keys are in English. To make this line a comment, begin it with #.",
            "键名须为英文。若此行是注释，请以 # 开头。",
        )
    if equals and re.fullmatch(r"[-+]?\d+,\d+", value):
        return Text("write the number with a decimal point.", "小数点请用“.”。")
    if equals and re.fullmatch(r"\d{1,4}[-/.年]\d\d?[-/.月]\d{1,4}日?", value):
        return Text("write a real date like 2025-03-09.", "请把日期写成 2025-03-09 的形式。")
    if equals and value and value[0] not in "\"'[{":
        fixed = f'{shortened(key)} = "{shortened(value)}"'
        return Text(f"text needs quotes: {fixed}", f"文字须加英文引号：{fixed}")
    if equals and value.count('"') % 2:
        return Text('a quote is missing. Close the text with ".', '缺少引号。请用 " 结束文字。')
    return Text(
        f'{message}. A line is [table], key = "text", key = 1.5 or a # comment.',
        f'{message}。每行应为 [表名]、键 = "文字"、键 = 1.5 或以 # 开头的注释。',
    )


def syntax_mistakes(text: str, message: str) -> list[Text]:
    """`message` is tomllib's, which stops at the first mistake."""
    lines = text.split("\n")
    causes = {
        number: cause
        for number, pair in enumerate(zip(_skeleton(text).split("\n"), lines, strict=True), 1)
        if (cause := _lookalike(*pair))
    }
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    if not place:
        return [Text("a number in it is too long.", "其中有数字过长。")]
    first = int(place[1]) if place[1] else text.rstrip().count("\n") + 1
    causes.setdefault(first, _cause(lines[first - 1], shortened(message[: place.start()], 100)))
    return [
        Text(
            f"line {number} ({shortened(lines[number - 1].strip())}): {cause.en}",
            f"第 {number} 行（{shortened(lines[number - 1].strip())}）：{cause.zh}",
        )
        for number, cause in sorted(causes.items())
    ]
