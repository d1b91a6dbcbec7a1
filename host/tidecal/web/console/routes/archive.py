"""Searching the archive, and an instrument's history."""

import datetime
from typing import Annotated

from fastapi import Response
from pydantic import BeforeValidator

from tidecal.archive.history import instrument_history
from tidecal.archive.plot import history_figure
from tidecal.archive.results import QUANTITIES
from tidecal.archive.search import search
from tidecal.web.console.pages import Asked, page_router, picture

router = page_router()

MAX_FOUND = 200
# A form sends its empty fields too.
Day = Annotated[datetime.date | None, BeforeValidator(lambda text: text or None)]


@router.get("/archive")
def find(
    page: Asked, station: str = "", serial: str = "", first: Day = None, last: Day = None
) -> Response:
    with page.console.archive() as archive:
        entries = search(
            archive, station=station, serial=serial, first=first, last=last, limit=MAX_FOUND + 1
        )
    asked = {"station": station, "serial": serial, "first": first or "", "last": last or ""}
    more = len(entries) > MAX_FOUND
    return page.show("archive", entries=entries[:MAX_FOUND], more=more, asked=asked)


@router.get("/history")
def history(page: Asked, serial: str = "", simulated: bool = False) -> Response:
    with page.console.archive() as archive:
        found = instrument_history(archive, serial, simulated=simulated or bool(page.console.demo))
    plot = picture(history_figure(found, page.language, "svg"), "svg")
    return page.show("history", history=found, plot=plot, QUANTITIES=QUANTITIES)
