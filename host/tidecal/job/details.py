"""The tables of a job that a certificate prints. A draft may leave any of them out."""

import datetime

from tidecal.readings.model import Stage
from tidecal.tomlfile import Section


class Instrument(Section):
    name: str = ""
    model: str = ""
    maker: str = ""
    serial: str = ""


class Customer(Section):
    name: str = ""
    address: str = ""


class Visit(Section):
    station: str = ""
    place: str = ""
    date: datetime.date | None = None
    stage: Stage = "as-found"
    deviations: tuple[str, ...] = ()


class Ambient(Section):
    temperature_c: float | None = None
    humidity_percent: float | None = None


class Standard(Section):
    name: str = ""
    serial: str = ""
    certificate: str = ""
    uncertainty: str = ""
    expires: datetime.date | None = None


class People(Section):
    calibrated_by: str = ""
    checked_by: str = ""
    approved_by: str = ""


class DetailKeys(Section):
    instrument: Instrument = Instrument()
    customer: Customer = Customer()
    calibration: Visit = Visit()
    ambient: Ambient = Ambient()
    standards: tuple[Standard, ...] = ()
    people: People = People()
