"""The tables of a job that a certificate prints. A draft may leave any of them out.

Each field's `title` and `zh` are its labels in forms, job templates and refusals.
"""

import datetime
from typing import Annotated, Any

from pydantic import Field, StringConstraints

from tidecal.readings.model import Stage
from tidecal.tomlfile import Section

Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]
Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=400)]
Paragraph = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000)]


def labelled(default: object, en: str, zh: str, *, needed: bool = False, **limits: Any) -> Any:
    """`needed` marks what a certificate cannot be issued without."""
    return Field(default, title=en, json_schema_extra={"zh": zh, "needed": needed}, **limits)


class Instrument(Section):
    name: Name = labelled("", "Instrument", "器具名称", needed=True)
    model: Name = labelled("", "Model", "型号/规格", needed=True)
    maker: Name = labelled("", "Manufacturer", "制造单位", needed=True)
    serial: Name = labelled("", "Serial number", "出厂编号", needed=True)
    condition: Line = labelled("", "Condition of the instrument", "器具状态")


class Customer(Section):
    name: Name = labelled("", "Customer", "委托方", needed=True)
    address: Line = labelled("", "Customer's address", "委托方地址", needed=True)


class Visit(Section):
    station: Name = labelled("", "Station", "台站")
    place: Line = labelled("", "Place of calibration", "校准地点", needed=True)
    # The local day on which the run began. A log that knows the time supplies it.
    date: datetime.date | None = labelled(None, "Date of calibration", "校准日期")
    stage: Stage = labelled("as-found", "Before or after adjustment", "调整前或调整后")
    adjustment: Paragraph = labelled("", "Adjustment made", "调整情况")
    deviations: tuple[Paragraph, ...] = labelled(
        (), "Deviations from the method", "对校准方法的偏离", max_length=50
    )
    remarks: Paragraph = labelled("", "Remarks", "备注")


class Ambient(Section):
    temperature_c: float | None = labelled(
        None, "Temperature (°C)", "温度（℃）", needed=True, ge=-90, le=100
    )
    temperature_to_c: float | None = labelled(
        None, "Temperature varied to (°C)", "温度变化至（℃）", ge=-90, le=100
    )
    humidity_percent: float | None = labelled(
        None, "Relative humidity (%)", "相对湿度（%）", needed=True, ge=0, le=100
    )
    humidity_to_percent: float | None = labelled(
        None, "Relative humidity varied to (%)", "相对湿度变化至（%）", ge=0, le=100
    )
    other: Line = labelled("", "Other conditions", "其他条件")


class Standard(Section):
    name: Name = labelled("", "Standard", "标准器名称", needed=True)
    serial: Name = labelled("", "Serial number", "编号", needed=True)
    range: Name = labelled("", "Range", "测量范围")
    uncertainty: Name = labelled("", "Uncertainty or MPE", "不确定度或最大允许误差", needed=True)
    certificate: Name = labelled("", "Certificate number", "证书编号", needed=True)
    traceable_to: Name = labelled("", "Calibrated by", "溯源机构")
    # The last day on which it may be used.
    expires: datetime.date | None = labelled(None, "Valid until", "有效期至", needed=True)


class People(Section):
    calibrated_by: Name = labelled("", "Calibrated by", "校准员", needed=True)
    checked_by: Name = labelled("", "Checked by", "核验员", needed=True)
    approved_by: Name = labelled("", "Approved by", "批准人", needed=True)
    approver_title: Name = labelled("", "Approver's position", "批准人职务")


class DetailKeys(Section):
    instrument: Instrument = labelled(Instrument(), "Instrument", "被校器具")
    customer: Customer = labelled(Customer(), "Customer", "委托方")
    calibration: Visit = labelled(Visit(), "Calibration", "校准信息")
    ambient: Ambient = labelled(Ambient(), "Ambient conditions", "环境条件")
    standards: tuple[Standard, ...] = labelled(
        (), "Standards used", "所用计量标准器", needed=True, max_length=30
    )
    people: People = labelled(People(), "People", "人员")
