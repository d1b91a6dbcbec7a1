"""The first page, signing in, and the files that every page loads."""

from importlib.resources import files

from fastapi import HTTPException, Response

from tidecal.archive.search import search
from tidecal.web.access import SIGN_IN_PATH, STATIC_PREFIX
from tidecal.web.console.pages import Asked, page_router
from tidecal.web.console.records import latest_jobs

router = page_router()

_STATIC = {"console.css": "text/css", "console.js": "text/javascript", "icon.svg": "image/svg+xml"}


@router.get("/")
def home(page: Asked) -> Response:
    attendant = page.console.attendant
    link = attendant.glance()
    # A lab's server may have other serial devices, so this page does not go looking.
    if watching := bool(link.run or attendant.given_port):
        link = attendant.watch()
    with page.console.archive() as archive:
        jobs, entries = latest_jobs(archive, 4), search(archive, limit=6)
    return page.show("home", link=link, watching=watching, jobs=jobs, entries=entries)


@router.get(SIGN_IN_PATH)
def sign_in(page: Asked, failed: bool = False) -> Response:
    return page.show("sign_in", failed=failed)


@router.get(STATIC_PREFIX + "{name}")
def static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404)
    data = files("tidecal.web.console").joinpath("static", name).read_bytes()
    return Response(data, media_type=_STATIC[name])
