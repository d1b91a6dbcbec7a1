"""Why a certificate may not be issued. Every reason is found, so that one round fixes them all."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any, cast

from tidecal.calibration import Calibration
from tidecal.certificate.lab import Lab
from tidecal.certificate.particulars import (
    Particulars,
    Run,
    folded,
    gather,
    is_blank,
    is_given,
    is_placeholder,
    recorded_span,
)
from tidecal.job.load import parse_job
from tidecal.job.model import Job
from tidecal.messages import Text, TidecalError
from tidecal.tomlfile import Section

_DEVIATIONS = "calibration.deviations"
_MENTIONS = {
    "temperature": re.compile("temperature|°c|温度|气温|ambientconditions|环境条件"),
    "humidity": re.compile("humidity|%rh|湿度|ambientconditions|环境条件"),
    "fit": re.compile("scale|lag|比例|时滞"),
}


class Refused(TidecalError):
    def __init__(self, reasons: Sequence[Text]) -> None:
        super().__init__(
            "The certificate was not issued:" + "".join(f"\n  - {r.en}" for r in reasons),
            "证书未签发：" + "".join(f"\n  - {r.say('zh')}" for r in reasons),
        )
        self.reasons = tuple(reasons)


def reasons_to_refuse(calibrations: Sequence[Calibration], job: Job | None, lab: Lab) -> list[Text]:
    particulars = gather(calibrations, job)
    reasons = list(_of_lab(lab))
    for table in ("instrument", "customer", "calibration", "people"):
        reasons += _unfilled(table, getattr(particulars.job, table))
    for key, values in particulars.disagreements.items():
        listing = ", ".join(f'"{each}"' for each in values)
        reasons.append(
            Text(
                f"The jobs disagree on {key} ({listing}). Make them agree.",
                f"各任务文件的 {key} 不一致（{listing}）。请改为一致。",
            )
        )
    for run in particulars.runs:
        found = [
            *_of_readings(run),
            *_of_fit(run, particulars),
            *_of_serial(run, particulars),
            *_of_dates(run, particulars),
            *_of_standards(run),
            *_of_ambient(run, particulars),
        ]
        if len(particulars.runs) > 1:
            found = [Text(f"{run.name}: {r.en}", f"{run.name}：{r.say('zh')}") for r in found]
        reasons += found
    return list(dict.fromkeys(reasons))


def ambient_excursions(run: Run) -> dict[str, Text]:
    """By quantity, a statement of each condition that lay outside the procedure's range."""
    seen, allowed = run.ambient, run.calibration.procedure.ambient
    temperatures = (seen.temperature_c, seen.temperature_to_c)
    humidities = (seen.humidity_percent, seen.humidity_to_percent)
    excursions = {}
    for en, zh, unit, values, limits in (
        ("temperature", "温度", "°C", temperatures, allowed.temperature_c),
        ("humidity", "相对湿度", "%", humidities, allowed.humidity_percent),
    ):
        if limits is None:
            continue
        low, high = limits
        if outside := [f"{v:g} {unit}" for v in values if v is not None and not low <= v <= high]:
            excursions[en] = Text(
                f"The {en}, {' and '.join(outside)}, was outside the procedure's range of "
                f"{low:g} {unit} to {high:g} {unit}.",
                f"{zh} {'、'.join(outside)} 超出校准程序规定的 {low:g} {unit}～{high:g} {unit}。",
            )
    return excursions


def _declared(particulars: Particulars) -> str:
    return folded("|".join(filter(is_given, particulars.job.calibration.deviations)))


def _placeholder(key: str, value: str) -> Text:
    return Text(
        f'{key} still holds the placeholder "{value}". Replace it.',
        f"{key} 仍是占位内容“{value}”。请填写实际内容。",
    )


def _unfilled(table: str, section: Section) -> Iterator[Text]:
    for name, field in type(section).model_fields.items():
        key, value = f"{table}.{name}", getattr(section, name)
        marks = cast(dict[str, Any], field.json_schema_extra or {})
        if marks.get("needed") and is_blank(value):
            yield Text(
                f"{key} is missing. Add it to the job.", f"缺少{marks['zh']}（{key}）。请补填。"
            )
        for each in value if isinstance(value, tuple) else (value,):
            if isinstance(each, str) and is_placeholder(each):
                yield _placeholder(key, each)


def _of_lab(lab: Lab) -> Iterator[Text]:
    for key, zh, value in (
        ("name", "名称", lab.names.en),
        ("address", "地址", lab.addresses.en),
        ("country", "国家代码", lab.country),
    ):
        if is_blank(value):
            yield Text(
                f"The laboratory's {key} is missing. Set it with: tidecal lab --{key} ...",
                f"缺少实验室{zh}。请在实验室信息中填写（tidecal lab --{key}）。",
            )
    yield from _unfilled("lab", lab)


def _of_readings(run: Run) -> Iterator[Text]:
    provenance = run.calibration.provenance
    if provenance.simulated:
        yield Text(
            "The readings are simulated. Only real readings can be certified.",
            "读数为模拟数据。只有实测数据才能签发证书。",
        )
    for each in provenance.incomplete:
        yield Text(f"The run is incomplete: {each.text.en}", f"校准未完成：{each.text.say('zh')}")
    for each in provenance.damage:
        yield Text(
            f"Damage to the log touches a result: {each.text.en}",
            f"记录损坏且影响结果：{each.text.say('zh')}",
        )


def _of_fit(run: Run, particulars: Particulars) -> Iterator[Text]:
    """A wrong time zone would otherwise fail a sound gauge."""
    for each in run.calibration.budget.warnings:
        if each.code == "series-disagree" and not _MENTIONS["fit"].search(_declared(particulars)):
            yield Text(
                f"{each.text.en} If the gauge really is that far out, say so in {_DEVIATIONS}, "
                "naming the scale error or the lag.",
                f"{each.text.zh}若被校仪器确有如此大的误差，请在 {_DEVIATIONS} 中写明比例误差或时滞。",
            )


def _of_serial(run: Run, particulars: Particulars) -> Iterator[Text]:
    """Catches a log that is certified with another instrument's job."""
    try:
        recorded = parse_job(run.name, run.calibration.provenance.job_text or "").instrument.serial
    except TidecalError:
        return
    serial = particulars.job.instrument.serial
    differs = is_given(recorded) and is_given(serial) and folded(recorded) != folded(serial)
    if differs and folded(recorded) not in _declared(particulars):
        yield Text(
            f'The log was recorded for serial number "{recorded}", not "{serial}". '
            f'Use its own job, or explain "{recorded}" in {_DEVIATIONS}.',
            f"记录中的出厂编号是“{recorded}”，不是“{serial}”。"
            f"请使用对应的任务文件，或在 {_DEVIATIONS} 中说明“{recorded}”。",
        )


def _of_dates(run: Run, particulars: Particulars) -> Iterator[Text]:
    day = run.first_day
    if day is None:
        yield Text(
            "calibration.date is missing, and the readings carry no date. Add it to the job.",
            "缺少校准日期（calibration.date），读数也不带日期。请补填。",
        )
        return
    # A day's grace, for a station east of the laboratory.
    if day > date.today() + timedelta(days=1):
        yield Text(
            f"The date of calibration, {day}, is in the future. Correct calibration.date.",
            f"校准日期 {day} 晚于今天。请更正 calibration.date。",
        )
    if span := recorded_span(run.calibration):
        # The station's zone is not known, so the day may be that of any zone.
        earliest, latest = ((span[0] + timedelta(hours=h)).date() for h in (-12, 14))
        recorded = span[0].astimezone().date().isoformat()
        if not earliest <= day <= latest and recorded not in _declared(particulars):
            yield Text(
                f"calibration.date is {day}, but the readings began on {recorded}. Correct it, "
                f"or, if the clock was wrong, explain {recorded} in {_DEVIATIONS}.",
                f"calibration.date 为 {day}，但读数始于 {recorded}。请更正；"
                f"若是时钟有误，请在 {_DEVIATIONS} 中说明 {recorded}。",
            )


def _of_standards(run: Run) -> Iterator[Text]:
    if not run.standards:
        yield Text(
            "No standard is named. Add a [[standards]] table to the job for each one used.",
            "未列出计量标准器。请为每台标准器添加 [[standards]]。",
        )
    for place, standard in enumerate(run.standards, 1):
        yield from _unfilled(f"standards[{place}]", standard)
        if standard.expires and run.last_day and standard.expires < run.last_day:
            yield Text(
                f'The standard "{standard.name}" expired on {standard.expires}, and was used on '
                f"{run.last_day}. Enter the certificate that was valid that day, or recalibrate.",
                f"标准器“{standard.name}”有效期至 {standard.expires}，却于 {run.last_day} 使用。"
                "请填写当日有效的证书，或重新校准。",
            )


def _of_ambient(run: Run, particulars: Particulars) -> Iterator[Text]:
    yield from _unfilled("ambient", run.ambient)
    for quantity, excursion in ambient_excursions(run).items():
        if not _MENTIONS[quantity].search(_declared(particulars)):
            word = "温度" if quantity == "temperature" else "湿度"
            yield Text(
                f"{excursion.en} Declare it in {_DEVIATIONS}, naming the {quantity}.",
                f"{excursion.zh}请在偏离说明（{_DEVIATIONS}）中写明{word}的偏离。",
            )
