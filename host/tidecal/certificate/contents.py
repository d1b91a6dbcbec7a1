"""What a certificate says, whichever of its three forms it is written in."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime

from tidecal.budget.result import Budget
from tidecal.calibration import Calibration
from tidecal.certificate.lab import Lab
from tidecal.certificate.particulars import Particulars, Run
from tidecal.certificate.refusals import ambient_excursions
from tidecal.job.details import Ambient, Standard
from tidecal.messages import Language, Notice, Text
from tidecal.tomlfile import Section

DRAFT = "DRAFT"
BLANK = "—"
TITLE = Text("Calibration Certificate", "校准证书")
STAGES = {"as-found": Text("As found", "调整前"), "as-left": Text("As left", "调整后")}
DISTRIBUTIONS = {
    "normal": Text("normal", "正态"),
    "t": Text("t"),
    "rectangular": Text("rectangular", "均匀"),
    "triangular": Text("triangular", "三角"),
    "arcsine": Text("arcsine", "反正弦"),
}
STANDARD_KEYS = tuple(Standard.model_fields)
FIT = Text(
    "The model is fitted to gauge − reference by least squares, with h the reference level. E is "
    "its value furthest from zero. A positive lag means that the gauge runs behind the reference.",
    "以最小二乘法将模型拟合于示值与标准值之差，h 为参考水位，E 取绝对值最大的拟合值。"
    "时滞为正表示被校仪器滞后于参考标准。",
)

_MODEL_WORDS = {
    "indication": "示值",
    "reference": "标准值",
    "offset": "零点偏差",
    "datum_difference": "基面差",
    "scale_error": "比例误差",
    "lag": "时滞",
    "hysteresis": "回差",
    "step": "零点突变",
    "drift": "零点漂移",
}
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff\xad]")


def plain(text: str) -> str:
    """Without what XML cannot hold, and without marks that would reorder or hide characters."""
    lines = _INVISIBLE.sub("", unicodedata.normalize("NFC", text)).splitlines()
    return "\n".join(
        "".join(
            " " if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c
            for c in line
        ).strip()
        for line in lines
        if line.strip()
    ).strip()


def label(section: type[Section], key: str) -> Text:
    field = section.model_fields[key]
    assert field.title and isinstance(field.json_schema_extra, dict)
    return Text(field.title, str(field.json_schema_extra["zh"]))


@dataclass(frozen=True)
class Column:
    """A column of the table of results."""

    title: Text
    symbol: str = ""
    unit: str = ""


def result_columns(calibration: Calibration) -> dict[str, Column]:
    budget = calibration.budget
    return {
        "point": Column(Text("Point", "校准点"), unit=budget.point_unit),
        "direction": Column(Text("Direction", "行程")),
        "reference": Column(Text("Reference", "标准值"), unit=budget.unit),
        "indication": Column(Text("Indication", "示值"), unit=budget.unit),
        "error": Column(budget.measurand, "E", budget.unit),
        "U": Column(Text("Expanded uncertainty", "扩展不确定度"), "U", budget.unit),
        "k": Column(Text("Coverage factor", "包含因子"), "k"),
        "relative_error": Column(Text("Relative error", "相对误差"), unit="%"),
        "relative_U": Column(Text("Relative uncertainty", "相对不确定度"), "U_rel", "%"),
        "hysteresis": Column(Text("Hysteresis", "回程误差"), unit=budget.unit),
        "mpe": Column(Text("MPE", "最大允许误差"), unit=budget.unit),
        "verdict": Column(Text("Verdict", "结论")),
    }


def ambient_facts(ambient: Ambient) -> list[tuple[Text, str]]:
    def span(unit: str, *values: float | None) -> str:
        return " … ".join(f"{v:g} {unit}" for v in sorted({v for v in values if v is not None}))

    return [
        (Text("Temperature", "温度"), span("°C", ambient.temperature_c, ambient.temperature_to_c)),
        (
            Text("Relative humidity", "相对湿度"),
            span("%", ambient.humidity_percent, ambient.humidity_to_percent),
        ),
        *([(label(Ambient, "other"), ambient.other)] if ambient.other else []),
    ]


def model_facts(budget: Budget) -> list[tuple[Text, Text | str]]:
    model = budget.model.replace(" - ", " − ").replace(" * ", " × ")
    in_chinese = re.sub(r"\w+", lambda word: _MODEL_WORDS.get(word[0], word[0]), model)
    pairs = (f"r({a}, {b}) = {r:.3g}" for point in budget.points for a, b, r in point.correlations)
    changed = (f"{key} = {value}" for key, value in budget.overrides)
    facts: list[tuple[Text, Text | str]] = [
        (Text("Model", "测量模型"), Text(model, in_chinese if in_chinese != model else "")),
        (Text("Set for this calibration", "本次校准设定的参数"), "; ".join(changed)),
        (Text("Correlations", "相关系数"), "; ".join(dict.fromkeys(pairs))),
    ]
    return [each for each in facts if each[1]]


def decision_rule(budget: Budget) -> Text | None:
    """With a caveat, since two rows that print alike can get different verdicts."""
    if not (rule := budget.decision_rule):
        return None
    return Text(
        f"{rule.en} Verdicts are reached on unrounded values.",
        f"{rule.say('zh')}判定采用未修约的数值。",
    )


def evaluation_notes(calibration: Calibration) -> list[Notice]:
    """Its warnings, but for those that the certificate gives a place of their own."""
    provenance = calibration.provenance
    warnings = (calibration.comparison or calibration.budget).warnings
    elsewhere = (*provenance.incomplete, *provenance.damage)
    return [
        Notice(each.code, Text(_without_flags(each.text.en), _without_flags(each.text.zh)))
        for each in dict.fromkeys(warnings)
        if each not in elsewhere
    ]


def _without_flags(warning: str) -> str:
    """Which flag would cure a warning is nothing to a certificate's reader."""
    first, *rest = re.split(r"(?<=\. )|(?<=。)", warning)
    return "".join([first, *(each for each in rest if not re.search("--[a-z]", each))]).strip()


@dataclass(frozen=True)
class Amendment:
    replaces: str
    reason: str


@dataclass(frozen=True)
class Contents:
    particulars: Particulars
    lab: Lab
    language: Language
    # None for a draft.
    number: str | None
    # In the laboratory's zone.
    made: datetime
    amendment: Amendment | None
    signed: bool

    @property
    def runs(self) -> tuple[Run, ...]:
        return self.particulars.runs

    @property
    def calibrations(self) -> list[Calibration]:
        return [run.calibration for run in self.runs]

    @property
    def marks(self) -> list[Text]:
        """Shown on every page. Their English words stand in a Chinese certificate too."""
        simulated = Text("SIMULATED data: not a real calibration", "模拟数据 SIMULATED：非实际校准")
        draft = Text("DRAFT: not a valid certificate", "草稿 DRAFT：不作为有效证书")
        return [simulated] * self.particulars.simulated + [draft] * (self.number is None)

    @property
    def amendment_statement(self) -> Text | None:
        if not self.amendment:
            return None
        number, reason = self.amendment.replaces, self.amendment.reason
        return Text(
            f"This certificate replaces certificate {number}, which is withdrawn. Reason: {reason}",
            f"本证书替代证书 {number}，原证书作废。修改原因：{reason}",
        )

    @property
    def item_facts(self) -> list[tuple[Text, str]]:
        job = self.particulars.job
        return [
            (label(type(section), key), getattr(section, key))
            for section, keys in (
                (job.customer, ("name", "address")),
                (job.instrument, ("name", "model", "serial", "maker")),
            )
            for key in keys
        ]

    @property
    def people_facts(self) -> list[tuple[Text, str]]:
        people = self.particulars.job.people
        title = f" ({people.approver_title})" if people.approver_title else ""
        return [
            (label(type(people), key), getattr(people, key) + (key == "approved_by") * title)
            for key in ("approved_by", "checked_by", "calibrated_by")
        ]

    @property
    def date_facts(self) -> list[tuple[Text, str]]:
        days = dict.fromkeys(day.isoformat() for day in self.particulars.days or ())
        issued = self.made.date().isoformat() if self.number else ""
        return [
            (Text("Date of calibration", "校准日期"), " – ".join(days)),
            (Text("Date of issue", "签发日期"), issued),
        ]

    @property
    def visit_facts(self) -> list[tuple[Text, str]]:
        visit, instrument = self.particulars.job.calibration, self.particulars.job.instrument
        optional = (
            (label(type(visit), "station"), visit.station),
            (label(type(instrument), "condition"), instrument.condition),
            (label(type(visit), "adjustment"), visit.adjustment),
            (label(type(visit), "remarks"), visit.remarks),
        )
        return [(label(type(visit), "place"), visit.place), *(f for f in optional if f[1])]

    @property
    def deviations(self) -> list[Text]:
        """Those that the job declares, then those that the data show."""
        found = [Text(each) for each in self.particulars.job.calibration.deviations]
        for run in self.runs:
            provenance = run.calibration.provenance
            found += ambient_excursions(run).values()
            found += (each.text for each in (*provenance.incomplete, *provenance.damage))
        return list(dict.fromkeys(found))

    @property
    def statements(self) -> list[Text]:
        statements = [
            Text(
                "The results relate only to the instrument named, in the state and under the "
                "conditions in which it was calibrated.",
                "校准结果仅对本证书所列被校器具在校准时的状态和条件下有效。",
            ),
            Text(
                "This certificate may be reproduced only in full, unless the laboratory has "
                "approved otherwise in writing.",
                "未经本实验室书面批准，不得部分复制本证书。",
            ),
            Text(
                "Uncertainty is evaluated as in JCGM 100 (GUM) and JJF 1059.1. The expanded "
                "uncertainty is the combined standard uncertainty times the coverage factor; "
                "the annex gives the coverage probability at each point.",
                "测量不确定度按 JJF 1059.1 和 JCGM 100（GUM）评定。"
                "扩展不确定度为合成标准不确定度与包含因子之积，各点的包含概率见附录。",
            ),
        ]
        if any(run.standards for run in self.runs):
            statements.append(
                Text(
                    "The results are metrologically traceable through the standards listed and "
                    "their certificates.",
                    "校准结果通过所列计量标准器及其证书实现计量溯源。",
                )
            )
        if not self.particulars.adjusted:
            statements.append(
                Text(
                    "All results are as found, before any adjustment.",
                    "所列结果均为未经调整的结果。",
                )
            )
        return statements
