"""The tables of a job that tell the controller what to read and how.

Each field's `title` and `zh` are its labels in forms. A key left out takes its default when the
plan is made.
"""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from tidecal.job.details import labelled
from tidecal.readings.model import Direction
from tidecal.tomlfile import Section

MAX_CHANNELS = 4
MAX_STEPS = 120

Short = Annotated[str, StringConstraints(max_length=40)]
Number = Annotated[Decimal, Field(max_digits=24)]
Place = Annotated[int, Field(ge=1, le=99)]
Register = Annotated[int, Field(ge=0, le=65535)]
Source = Literal["modbus", "sdi12", "text", "nmea", "operator", "fixed", "pin"]

_WIRED = ("port", "unit", "scale", "offset", "datum", "sentinels", "count")
_SERIAL = (*_WIRED, "baud", "parity", "data_bits", "stop_bits", "timeout", "status_ok")
_LINES = (*_SERIAL, "request", "field", "status_field", "time_format", "skip_repeats", "new_field")
KEYS_OF_SOURCE: dict[str, tuple[str, ...]] = {
    "modbus": (
        *_SERIAL,
        *("address", "function", "register", "type", "byte_order"),
        *("status_register", "status_mask"),
    ),
    "sdi12": (
        *_WIRED,
        *("address", "command", "crc", "field", "status_field", "status_ok", "time_format"),
    ),
    "text": (*_LINES, "prefix", "delimiter"),
    "nmea": (*_LINES, "sentence", "name"),
    "operator": ("once", "count"),
    "fixed": ("values", "count"),
    "pin": ("signal", "edge"),
}
NEEDED_BY_SOURCE = {
    "modbus": ("port", "register", "type"),
    "sdi12": ("port",),
    "text": ("port",),
    "nmea": ("port", "sentence"),
    "pin": ("signal",),
}


def _key(en: str, zh: str, **limits: Any) -> Any:
    return labelled(None, en, zh, **limits)


class Channel(Section):
    source: Source = Field(title="Read by", json_schema_extra={"zh": "读取方式"})
    port: Literal[1, 2] | None = _key("Controller's port", "控制器端口")
    baud: int | None = _key("Baud rate", "波特率", ge=300, le=115_200)
    parity: Literal["none", "even", "odd"] | None = _key("Parity", "校验位")
    data_bits: Literal[7, 8] | None = _key("Data bits", "数据位")
    stop_bits: Literal[1, 2] | None = _key("Stop bits", "停止位")
    timeout: Short | None = _key("Timeout", "超时")
    address: int | Short | None = _key("Address", "地址")
    function: Literal[3, 4] | None = _key("Modbus function", "Modbus 功能码")
    # The name `register` belongs to a method of every pydantic model.
    first_register: Register | None = _key(
        "Register, from 0", "寄存器（从 0 起）", alias="register"
    )
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "hms"] | None = _key(
        "Data type", "数据类型"
    )
    byte_order: Literal["ABCD", "CDAB", "BADC", "DCBA"] | None = _key("Byte order", "字节顺序")
    command: str | None = _key("SDI-12 command", "SDI-12 命令", pattern=r"^([MC][1-9]?|R[0-9])$")
    crc: bool | None = _key("Ask for a CRC", "使用 CRC")
    request: Short | None = _key("Text that asks for a line", "查询命令")
    prefix: Short | None = _key("Lines begin with", "数据行前缀")
    delimiter: str | None = _key("Delimiter", "分隔符", min_length=1, max_length=4)
    sentence: str | None = _key("NMEA sentence", "NMEA 语句", pattern=r"^[A-Z0-9]{3,10}$")
    name: Short | None = _key("Name in an XDR sentence", "XDR 语句中的名称")
    field: Place | None = _key("Field, from 1", "字段序号（从 1 起）")
    time_format: Literal["h:m:s", "hhmmss", "number"] | None = _key("Time format", "时间格式")
    skip_repeats: bool | None = _key("A repeated line is not new", "重复行不算新读数")
    new_field: Place | None = _key("Field that marks a new measurement", "标志新测量的字段")
    unit: Short | None = _key("Unit of the number sent", "仪器输出单位")
    scale: Number | None = _key("Multiply by", "比例系数")
    offset: Short | None = _key("Then add", "偏移量")
    datum: Short | None = _key("Level at zero distance", "零距离对应的水位")
    sentinels: tuple[Number, ...] | None = _key(
        "Values that mean no reading", "无效值", max_length=8
    )
    status_register: Register | None = _key("Status register", "状态寄存器")
    status_mask: Register | None = _key("Status bits that count", "状态掩码")
    status_field: Place | None = _key("Status field", "状态字段")
    status_ok: tuple[int | Short, ...] | None = _key("Good statuses", "正常状态值", max_length=8)
    once: bool | None = _key("Typed once for each point", "每个校准点只输入一次")
    values: tuple[Number, ...] | None = _key(
        "Value at each point", "各校准点的值", max_length=MAX_STEPS
    )
    signal: Literal["start-stop", "seconds"] | None = _key("Timing signal", "计时信号")
    edge: Literal["rising", "falling"] | None = _key("Active edge", "有效沿")
    count: Short | None = _key("Smallest step logged", "记录的最小步长")

    @model_validator(mode="after")
    def _keys_fit_the_source(self) -> Self:
        given = self.model_dump(by_alias=True, exclude_none=True, exclude={"source"})
        known = KEYS_OF_SOURCE[self.source]
        if foreign := [key for key in given if key not in known]:
            raise ValueError(
                f'source "{self.source}" has no use for {", ".join(foreign)}. '
                f"Remove that; its keys are {', '.join(known)}"
            )
        if absent := [key for key in NEEDED_BY_SOURCE.get(self.source, ()) if key not in given]:
            raise ValueError(f'source "{self.source}" needs {", ".join(absent)}. Add that')
        has_status = "status_register" in given or "status_field" in given
        if not has_status and ("status_ok" in given or "status_mask" in given):
            raise ValueError("no status is read. Add status_register or status_field")
        if self.source == "nmea" and ("name" in given) == ("field" in given):
            raise ValueError('source "nmea" needs either name (for XDR) or field. Give one')
        if self.scale == 0:
            raise ValueError("scale is 0, which would erase every reading. Correct it")
        return self


class Run(Section):
    points: tuple[Number, ...] | None = _key(
        "Calibration points", "校准点", min_length=1, max_length=MAX_STEPS
    )
    readings: int | None = _key("Readings at each point", "每点读数次数", ge=1, le=10_000)
    passes: tuple[Direction, ...] | None = _key("Passes", "行程", min_length=1, max_length=10)
    interval: Short | None = _key("Time between readings", "读数间隔")
    steady_band: Short | None = _key("Reference steady within", "标准值稳定范围")
    steady_time: Short | None = _key("Reference steady for", "标准值稳定时间")
    stop: Literal["auto", "operator"] | None = _key("Who stops a timed run", "计时结束方式")
    tolerance: Short | None = _key("Stop within this of the nominal time", "结束时刻允许偏差")
    duration: Short | None = _key("Sample for", "采样时长")
    average: Short | None = _key("Average waves over", "平均时长")


class AcquisitionKeys(Section):
    run: Run = labelled(Run(), "Run", "校准过程")
    channels: dict[str, Channel] = Field(
        default_factory=dict,
        max_length=MAX_CHANNELS,
        title="Channels",
        json_schema_extra={"zh": "通道"},
    )
