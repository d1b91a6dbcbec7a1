import os
import subprocess
import sys

import pytest
from fastapi import APIRouter, Request, WebSocket
from fastapi.testclient import TestClient

from tidecal.web.access import CurrentUser
from tidecal.web.app import create_app
from tidecal.web.tokens import Tokens

pages = APIRouter()


@pages.api_route("/", methods=["GET", "POST"])
async def page(request: Request, user: CurrentUser):
    return {"name": user.name, "size": len(await request.body())}


@pages.websocket("/live")
async def live(socket: WebSocket, user: CurrentUser):
    await socket.accept()
    await socket.send_text(user.role)
    await socket.close()


@pytest.fixture
def tokens(tidecal_home):
    return Tokens(tidecal_home)


@pytest.fixture
def client():
    """The application with a page added, called in this process. No socket is opened."""

    def make(url="http://127.0.0.1:8765", token=None, **options):
        headers = {"authorization": f"Bearer {token}"} if token else {}
        app = create_app(routers=[pages], **options)
        return TestClient(app, base_url=url, headers=headers, follow_redirects=False)

    return make


@pytest.fixture
def serve():
    """Start `tidecal serve` on 127.0.0.1; gives the process and its URL."""
    started = []

    def start(home, *options, port=0):
        command = [sys.executable, "-m", "tidecal", "serve", "--http-port", port, *options]
        process = subprocess.Popen(
            list(map(str, command)),
            env=os.environ | {"TIDECAL_HOME": str(home)},
            stdout=subprocess.PIPE,
            encoding="ascii",
        )
        started.append(process)
        url = process.stdout.readline().strip()
        assert "://127.0.0.1:" in url
        return process, url

    yield start
    for each in started:
        each.kill()
        each.wait()
        each.stdout.close()
