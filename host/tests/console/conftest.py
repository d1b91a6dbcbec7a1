import os
import select
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from html.parser import HTMLParser

import pytest
from fastapi.testclient import TestClient

from tidecal.certificate.lab import update_lab
from tidecal.simulation import virtual_controller
from tidecal.web.console.app import console_app
from tidecal.web.console.attendant import Attendant

DETAILS = {
    "instrument.name": "Radar gauge",
    "instrument.model": "R1",
    "instrument.maker": "Maker",
    "instrument.serial": "RL-7",
    "customer.name": "Customer",
    "customer.address": "Harbour road",
    "calibration.station": "North pier",
    "calibration.place": "Gauge house",
    "calibration.date": "2024-05-06",
    "ambient.temperature_c": "20.5",
    "ambient.humidity_percent": "60",
    "standards[1].name": "Invar scale",
    "standards[1].serial": "S-1",
    "standards[1].uncertainty": "0.03 mm",
    "standards[1].certificate": "C-1",
    "standards[1].expires": "2024-12-31",
    "people.calibrated_by": "Technician",
    "people.checked_by": "Reviewer",
    "people.approved_by": "Approver",
}
# The published example: a mean error of 10 mm, s = 0.47 mm and U = 2 mm.
RADAR = [4010, 4010, 4011, 4010, 4010, 4009, 4010, 4010, 4010, 4010]


class Screen(HTMLParser):
    """A page's words, and its fields as a browser would send them."""

    def __init__(self, response):
        super().__init__()
        self.status, self.html = response.status_code, response.text
        self.url = response.url.raw_path.decode()
        self.fields, self.tags, self._words, self._open = {}, [], [], None
        self.feed(self.html)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.tags.append((tag, given))
        self._words.append("" if tag in ("b", "sub") else " ")
        if tag in ("select", "textarea"):
            self._open = tag, given["name"]
        elif tag == "option" and ("selected" in given or self._open[1] not in self.fields):
            self.fields[self._open[1]] = given.get("value")
        elif tag == "input" and given.get("type") not in ("file", "checkbox"):
            self.fields.setdefault(given["name"], given.get("value", ""))

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.fields.setdefault(self._open[1], "")
            self._open = None

    def handle_data(self, data):
        self._words.append(data)
        if self._open and self._open[0] == "textarea":
            self.fields[self._open[1]] = data.replace("\n", "\r\n")

    def link(self, start):
        return next(a["href"] for tag, a in self.tags if tag == "a" and a["href"].startswith(start))


class Visitor:
    def __init__(self, attendant, **options):
        self.attendant = attendant
        self.client = TestClient(console_app(attendant, **options), base_url="http://127.0.0.1")

    def get(self, url):
        return Screen(self.client.get(url, headers={"accept": "text/html"}))

    def post(self, url, fields=None, **files):
        return Screen(self.client.post(url, data=fields, files=files or None))

    def submit(self, url, changes=None):
        return self.post(url, self.get(url).fields | (changes or {}))

    def wait(self, url, words):
        deadline = time.monotonic() + 40
        while words not in (screen := self.get(url)).text:
            assert time.monotonic() < deadline, screen.text
            time.sleep(0.05)
        return screen

    def job(self, procedure="radar-level", changes=None):
        saved = self.submit(f"/jobs/new?procedure={procedure}", DETAILS | (changes or {}))
        assert saved.status == 200, saved.text
        return saved.url.rpartition("/")[2]

    def result(self, changes=None, indications=RADAR, name="radar.csv"):
        rows = "".join(f"4000,{each}\n" for each in indications)
        table = (name, f"reference (mm),indication (mm)\n{rows}".encode())
        return self.post("/add", {"job": self.job(changes=changes)}, file=table)


@pytest.fixture(autouse=True)
def attached(monkeypatch):
    """The ports that the console finds. A board on the testing machine is never among them."""
    ports = {}
    monkeypatch.setattr("tidecal.web.console.attendant.attached_ports", lambda: dict(ports))
    return ports


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def visit(stack):
    return lambda port=None, **more: Visitor(stack.enter_context(closing(Attendant(port))), **more)


@pytest.fixture
def visitor(visit):
    return visit()


@pytest.fixture
def details():
    return dict(DETAILS)


@pytest.fixture
def lab():
    return update_lab({"name": "Laboratory", "address": "Road", "country": "CN", "prefix": "LAB"})


class Cable:
    """Between the console and a virtual board, on loopback, so that it can be pulled."""

    def __init__(self, board):
        self.board, self.plugged, self._closing = board, True, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def _carry(self):
        address = ("127.0.0.1", int(self.board.port.rpartition(":")[2]))
        while not self._closing:
            if select.select([self._listener], [], [], 0.02)[0]:
                near = self._listener.accept()[0]
                with suppress(OSError), near, socket.create_connection(address) as far:
                    self._join(near, far)

    def _join(self, near, far):
        for each in (near, far):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while self.plugged and not self._closing:
            for each in select.select([near, far], [], [], 0.02)[0]:
                if not (data := each.recv(4096)):
                    return
                (far if each is near else near).sendall(data)

    def close(self):
        self._closing = True
        self._thread.join()
        self._listener.close()


@pytest.fixture
def cable(stack):
    board = stack.enter_context(virtual_controller(socket=True))
    return stack.enter_context(closing(Cable(board)))


@pytest.fixture
def serve(stack):
    """Start `tidecal serve` on 127.0.0.1; gives the process and its URL."""

    def start(*options, port="0", home=None):
        process = subprocess.Popen(
            [sys.executable, "-m", "tidecal", "serve", "--http-port", port, *options],
            env=os.environ | ({"TIDECAL_HOME": str(home)} if home else {}),
            stdout=subprocess.PIPE,
            encoding="ascii",
        )
        stack.enter_context(process)
        stack.callback(process.terminate)
        url = process.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:")
        return process, url

    return start


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = [os.environ.get("TIDECAL_CHROMIUM"), "chromium", "chromium-browser"]
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        pytest.skip("no chromium on PATH, and TIDECAL_CHROMIUM names none")
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = ["--no-first-run", *(f"--disable-{each}" for each in quiet)]
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def browser(chromium, stack):
    """Opens a window. Its pages must raise nothing, break no policy and ask no other host."""
    faults = []

    def open_window(url, locale="en-GB", width=1280, height=800):
        size = {"width": width, "height": height}
        window = chromium.new_context(base_url=url, locale=locale, viewport=size)
        stack.callback(window.close)
        window.set_default_timeout(60_000)
        window.on("weberror", lambda error: faults.append(error.error))
        window.on("console", lambda said: "Security Policy" in said.text and faults.append(said))
        window.on("request", lambda asked: asked.url.startswith(url) or faults.append(asked.url))
        return window

    yield open_window
    assert faults == []
