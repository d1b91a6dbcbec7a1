"""Messages name keys and commands. A page has labels and buttons, so it names those instead."""

import re
from functools import cache

from tidecal.certificate.lab import Lab
from tidecal.job import acquisition, details
from tidecal.messages import Language, Text
from tidecal.procedures.load import builtin_names, load_procedure
from tidecal.tomlfile import Section

CHOICES = {
    "as-found": Text("Before adjustment", "调整前"),
    "as-left": Text("After adjustment", "调整后"),
    "modbus": Text("Modbus RTU"),
    "sdi12": Text("SDI-12"),
    "text": Text("Lines of text", "文本行"),
    "nmea": Text("NMEA 0183"),
    "operator": Text("Typed in", "人工输入"),
    "stop=operator": Text("The operator", "由操作员结束"),
    "fixed": Text("Given by the job", "由任务给定"),
    "pin": Text("Timing input", "计时输入"),
    "auto": Text("The controller", "控制器自动"),
    "true": Text("Yes", "是"),
    "false": Text("No", "否"),
    "none": Text("None", "无"),
    "even": Text("Even", "偶校验"),
    "odd": Text("Odd", "奇校验"),
    "rising": Text("Rising", "上升"),
    "falling": Text("Falling", "下降"),
    "rising, falling": Text("Rising, then falling", "先上升，后下降"),
    "falling, rising": Text("Falling, then rising", "先下降，后上升"),
    "start-stop": Text("Start and stop", "启停信号"),
    "seconds": Text("A pulse a second", "秒脉冲"),
    "day-first": Text("Day first", "日在前"),
    "month-first": Text("Month first", "月在前"),
    ".": Text("Point, as in 1.5", "小数点，如 1.5"),
    ",": Text("Comma, as in 1,5", "逗号，如 1,5"),
}
# The keys of a job's [table] and [comparison], each of which is also a command's flag.
FLAGS = {
    "sheet": Text("Sheet", "工作表"),
    "unit": Text("Unit of the columns", "各列的单位"),
    "decimal": Text("Decimal mark", "小数符号"),
    "date_order": Text("Order of dates", "日期顺序"),
    "zone": Text("Time zone", "时区"),
    "encoding": Text("Encoding", "文件编码"),
    "gauge": Text("Column of the gauge", "被校仪器数据列"),
    "reference": Text("Column of the reference", "参考标准数据列"),
    "from": Text("Use readings from", "起始时间"),
    "to": Text("Use readings before", "截止时间"),
    "average": Text("Average over", "平均时长"),
    "datum_difference": Text("Datum difference", "基面差"),
}
_CHANNELS = {
    "indication": Text("Indication", "示值"),
    "reference": Text("Reference", "标准值"),
    "error": Text("Error", "误差"),
    "volume": Text("Volume", "容积"),
    "indication_start": Text("Indication at the start", "起始示值"),
    "indication_stop": Text("Indication at the stop", "结束示值"),
    "reference_start": Text("Reference at the start", "起始标准值"),
    "reference_stop": Text("Reference at the stop", "结束标准值"),
}
_TABLES: dict[str, type[Section]] = {
    "instrument": details.Instrument,
    "customer": details.Customer,
    "calibration": details.Visit,
    "ambient": details.Ambient,
    "standards": details.Standard,
    "people": details.People,
    "run": acquisition.Run,
    "channels": acquisition.Channel,
    "lab": Lab,
}
_KEY = re.compile(
    rf"(（)?(?<![\w.\"“])({'|'.join(_TABLES)})(?:\[(\d+)\]|(?<=channels)\.(\w+))?\.([a-z_]+)(?(1)）)",
    re.ASCII,
)
_FLAG = re.compile(r"--([a-z]+(?:-[a-z]+)?)(?: ?[(（]\[(?:table|comparison)\] [^)）]+[)）])?")
_COMMANDS = (
    (r" Install that with `tidecal flash`\.", Text("")),
    (r"datum_difference in the job's \[comparison\] table or as ", Text("")),
    (r"任务文件 \[comparison\] 的 datum_difference 或 ", Text("")),
    (
        r"repeatability_s (and|和) repeatability_dof",
        Text("s and its degrees of freedom", "s 及其自由度"),
    ),
    (r"in the job's \[parameters\] or with --set", Text("among the job's figures of the budget")),
    (r"任务文件的 \[parameters\] ", Text("任务的“不确定度评定参数”")),
    (r" Type the password at the prompt, or set \w+\.", Text("")),
    (
        r"(set |设置 )coverage_probability =",
        Text("have the job take k from Student's t, at", "在任务中改由 t 分布确定 k，概率取"),
    ),
    (r"--monte-carlo", Text("`tidecal budget --monte-carlo`")),
    (r"^(job|lab\.toml)(, |: |：)", Text("", "")),
    (r"with `tidecal pull --erase`", Text("by uploading and erasing old logs")),
    (r"`tidecal flash`", Text("“Install the firmware”", "“烧录固件”")),
    (r"with `tidecal run`", Text("on the Controller page")),
    (r"with: tidecal lab --\w+ \.\.\.", Text("on the Laboratory page.")),
    (r"（tidecal lab --\w+）", Text("")),
    (r" ?(Find it with|Try): tidecal archive search", Text("")),
    (r" Add --simulated to see them\.", Text("")),
    (r"Add a \[\[standards\]\] table to the job for", Text("Add to the job")),
    (r"请为每台标准器添加 \[\[standards\]\]", Text("请在任务中添加")),
    (r" \(--replaces\)|--reason, ", Text("")),
    (r", and set TIDECAL_TOKEN", Text("")),
    (r"with --ca-file", Text("under “More”")),
    (r"add --allow-http", Text("allow plain HTTP under “More”")),
)


def channel_title(name: str) -> Text:
    return _CHANNELS.get(name, Text(name))


@cache
def _builtin_titles() -> dict[str, Text]:
    return {name: load_procedure(name).title for name in builtin_names()}


def procedure_title(name: str) -> Text:
    return _builtin_titles().get(name, Text(name))


def labels_of(model: type[Section]) -> dict[str, Text]:
    """By the key that a file has."""
    labels = {}
    for name, field in model.model_fields.items():
        if isinstance(field.json_schema_extra, dict):
            labels[field.alias or name] = Text(str(field.title), str(field.json_schema_extra["zh"]))
    return labels


def in_plain_words(text: Text, language: Language) -> str:
    def label(match: re.Match[str]) -> str:
        bracket, table, place, channel, key = match.groups()
        title = labels_of(_TABLES[table]).get(key)
        if title is None:
            return match[0]
        owner = Text(f"standard {place}", f"标准器 {place}") if place else None
        owner = channel_title(channel) if channel else owner
        which = ""
        if owner:
            which = f"（{owner.say('zh')}）" if language == "zh" else f" ({owner.en.lower()})"
        # In brackets, the key only follows its own label.
        return which if bracket else f"“{title.say(language)}”{which}"

    def flag(match: re.Match[str]) -> str:
        title = FLAGS.get(match[1].replace("-", "_"))
        return (
            Text(f"the job's “{title.en}”", f"任务中的“{title.zh}”").say(language)
            if title
            else match[0]
        )

    words = text.say(language)
    for pattern, plain in _COMMANDS:
        words = re.sub(pattern, plain.say(language), words)
    return _KEY.sub(label, _FLAG.sub(flag, words))
