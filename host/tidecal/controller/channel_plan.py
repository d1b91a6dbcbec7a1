"""A job's channel, turned into the whole numbers that the firmware works with."""

import struct
from decimal import Decimal
from fractions import Fraction
from typing import Any

from tidecal.job.acquisition import Channel
from tidecal.messages import TidecalError
from tidecal.runlog.setup import Scale
from tidecal.units import conversion_factor, parse_quantity

MAX_COUNTS = 200_000_000
_TIMEOUT_MS = {"modbus": 300, "sdi12": 1000, "polled": 1000, "free-running": 5000}
_SDI12_LINE = {"baud": 1200, "bits": 7, "parity": "even", "stop": 1, "invert": True}


def to_counts(value: Decimal, scale: Scale) -> int:
    counts = value / scale.count
    if abs(counts) > MAX_COUNTS:
        largest = (MAX_COUNTS * scale.count).normalize()
        raise TidecalError(
            f"{value} {scale.unit} is beyond the channel's range of ±{largest:f} {scale.unit}.",
            f"{value} {scale.unit} 超出通道范围 ±{largest:f} {scale.unit}。",
        )
    if counts != counts.to_integral_value():
        step = f"{scale.count:f} {scale.unit}"
        raise TidecalError(
            f"{value} {scale.unit} has more digits than the channel logs ({step}). "
            "Round it, or give the channel a smaller `count` in the job.",
            f"{value} {scale.unit} 的位数多于通道的记录步长（{step}）。请修约，或在任务中减小 count。",
        )
    return int(counts)


def milliseconds(text: str | None, default_ms: int, least_ms: int, most_ms: int) -> int:
    value_ms = default_ms if text is None else round(parse_quantity(text, "s") * 1000)
    if not least_ms <= value_ms <= most_ms:
        raise TidecalError(f'"{text}" must be from {least_ms / 1000:g} s to {most_ms / 1000:g} s.')
    return value_ms


def _ratio(value: Decimal | float) -> list[int]:
    return list(Fraction(value).as_integer_ratio())


def _sentinel(value: Decimal, channel: Channel) -> list[int]:
    if channel.type == "float32":
        return _ratio(struct.unpack("f", struct.pack("f", value))[0])
    return _ratio(value)


def _conversion(channel: Channel, scale: Scale, is_clock: bool) -> dict[str, Any]:
    if channel.unit is None and not is_clock:
        raise TidecalError(
            f'the unit of the number that the instrument sends is not given. Add unit = "{scale.unit}"'
            " or whichever it is."
        )
    factor = (channel.scale or 1) * conversion_factor(channel.unit or scale.unit, scale.unit)
    shifts = (parse_quantity(text, scale.unit) for text in (channel.offset, channel.datum) if text)
    return {
        # A radar reports the distance down to the water.
        "scale": _ratio(factor / scale.count * (-1 if channel.datum else 1)),
        "offset": to_counts(sum(shifts, Decimal(0)), scale),
        "sentinels": [_sentinel(value, channel) for value in channel.sentinels or ()],
    }


def _serial_line(channel: Channel) -> dict[str, Any]:
    return {
        "baud": channel.baud or (4800 if channel.source == "nmea" else 9600),
        "bits": channel.data_bits or 8,
        "parity": channel.parity or "none",
        "stop": channel.stop_bits or 1,
        "invert": False,
    }


def _modbus(channel: Channel) -> dict[str, Any]:
    address = 1 if channel.address is None else channel.address
    if not isinstance(address, int) or not 1 <= address <= 247:
        raise TidecalError("a Modbus address is a number from 1 to 247, without quotes.")
    if any(isinstance(status, str) for status in channel.status_ok or ()):
        raise TidecalError("status_ok of a Modbus channel holds numbers, without quotes.")
    settings: dict[str, Any] = {
        "address": address,
        "function": channel.function or 3,
        "register": channel.first_register,
        "type": channel.type,
        "order": channel.byte_order or "ABCD",
    }
    if channel.status_register is not None:
        settings["status_register"] = channel.status_register
        settings["status_mask"] = 0xFFFF if channel.status_mask is None else channel.status_mask
        settings["status_ok"] = list(channel.status_ok or (0,))
    return settings


def _sdi12(channel: Channel) -> dict[str, Any]:
    address = str(channel.address or 0)
    if not (len(address) == 1 and address.isascii() and address.isalnum()):
        raise TidecalError('an SDI-12 address is one digit or letter, such as "0".')
    return {"address": address, "command": channel.command or "M", "crc": channel.crc is not False}


def _lines(channel: Channel, is_clock: bool) -> dict[str, Any]:
    request = channel.request or ""
    if request.endswith(("\\r", "\\n")):
        raise TidecalError("request needs double quotes, so that \\r and \\n are line ends.")
    repeats_likely = channel.source == "nmea" and not request and not is_clock
    default_skip = repeats_likely or channel.new_field is not None
    settings: dict[str, Any] = {
        "request": request,
        "skip_repeats": default_skip if channel.skip_repeats is None else channel.skip_repeats,
        "new_field": channel.new_field,
    }
    if channel.source == "nmea":
        return settings | {"sentence": channel.sentence, "name": channel.name}
    return settings | {"prefix": channel.prefix or "", "delimiter": channel.delimiter or ","}


def _fields(channel: Channel, is_clock: bool) -> dict[str, Any]:
    clock_form = "h:m:s" if channel.source == "text" else "hhmmss"
    settings: dict[str, Any] = {
        "field": channel.field or 1,
        "form": channel.time_format or (clock_form if is_clock else "number"),
    }
    if channel.status_field:
        settings["status_field"] = channel.status_field
        settings["status_ok"] = [str(status) for status in channel.status_ok or (0,)]
    return settings


def wired_settings(
    channel: Channel, scale: Scale, interval_ms: int, is_clock: bool
) -> dict[str, Any]:
    if not is_clock and (channel.type == "hms" or channel.time_format):
        raise TidecalError("this channel is not a clock. Remove its time format.")
    settings = {"source": channel.source, "port": channel.port, "interval_ms": interval_ms}
    if channel.source == "modbus":
        kind, own = "modbus", _serial_line(channel) | _modbus(channel)
    elif channel.source == "sdi12":
        kind, own = "sdi12", _SDI12_LINE | _sdi12(channel) | _fields(channel, is_clock)
    else:
        kind = "polled" if channel.request else "free-running"
        own = _serial_line(channel) | _lines(channel, is_clock) | _fields(channel, is_clock)
    own["timeout_ms"] = milliseconds(channel.timeout, _TIMEOUT_MS[kind], 20, 3_600_000)
    everything = settings | own | _conversion(channel, scale, is_clock)
    return {key: value for key, value in everything.items() if value is not None}


def check_shared_ports(channels: dict[str, dict[str, Any]]) -> None:
    first_on_port: dict[int, str] = {}
    for name, settings in channels.items():
        other = first_on_port.setdefault(settings["port"], name) if "port" in settings else name
        if other == name:
            continue
        both = f"channels.{other} and channels.{name} share port {settings['port']}"
        if any(channels[other][key] != settings[key] for key in _SDI12_LINE):
            raise TidecalError(f"{both} at different line settings. Move one to the other port.")
        if "" in (settings.get("request"), channels[other].get("request")):
            raise TidecalError(f"{both}, but one talks unasked. Give it a port of its own.")
