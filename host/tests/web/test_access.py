import re
from datetime import timedelta

import pytest
from starlette.websockets import WebSocketDisconnect

ASK = {"url": "/api/v1/missing/sources", "json": {"sha256": []}}
LAB = {"url": "https://lab.example", "host": "192.0.2.1", "allowed_hosts": ["lab.example"]}


def test_the_local_user_needs_no_token_until_one_is_made(client, tokens):
    local = client()
    assert local.post("/").status_code == local.post(**ASK).status_code == 200
    tokens.create("laptop", "upload")
    assert local.get("/").status_code == 401
    tokens.revoke("laptop")
    assert local.get("/").status_code == 401


@pytest.mark.parametrize(
    ("bound", "header", "status"),
    [
        ("127.0.0.1", "localhost:8765", 200),
        ("127.0.0.1", "[::1]:8765", 200),
        ("127.0.0.1", "other.example", 400),
        ("127.0.0.1", "127.0.0.1.other.example", 400),
        ("127.0.0.1", "other.example@localhost", 400),
        ("127.0.0.1", "192.0.2.1", 400),
        ("127.0.0.1", "", 400),
        ("0.0.0.0", "192.0.2.1:8765", 401),
        ("0.0.0.0", "other.example", 400),
        ("0.0.0.0", "127.0.0.1", 401),
    ],
)
def test_a_foreign_host_header_is_refused(client, bound, header, status):
    assert client(host=bound).get("/", headers={"host": header}).status_code == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": "http://127.0.0.1:8765"}, 200),
        ({"origin": "http://127.0.0.1:8765", "sec-fetch-site": "same-origin"}, 200),
        ({"origin": "http://other.example"}, 403),
        ({"origin": "http://127.0.0.1:9000"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
    ],
)
def test_a_cross_site_write_is_refused(client, headers, status):
    assert client().post("/", headers=headers).status_code == status


def test_a_websocket_counts_as_a_write(client):
    url = "ws://127.0.0.1:8765/live"
    with client().websocket_connect(url) as socket:
        assert socket.receive_text() == "issue"
    foreign = client().websocket_connect(url, headers={"origin": "http://other.example"})
    with pytest.raises(WebSocketDisconnect), foreign:
        pass


@pytest.mark.parametrize("header", ["forwarded", "x-forwarded-for", "x-real-ip", "via"])
def test_a_request_through_a_proxy_is_not_the_local_user(client, header):
    assert client().get("/", headers={header: "192.0.2.7"}).status_code == 401


def test_naming_a_proxy_ends_access_without_a_token(client):
    assert client(allowed_hosts=["lab.example"]).get("/").status_code == 401


def test_on_another_address_every_route_needs_a_token(client):
    stranger = client(token="tidecal_guess", **LAB)
    routes = [("get", "/"), ("post", "/sign-out"), ("get", "/api/v1/openapi.json")]
    for path, methods in stranger.app.openapi()["paths"].items():
        routes += [(method, re.sub(r"{\w+}", "0" * 64, path)) for method in methods]
    assert len(routes) == 7
    assert {stranger.request(*each).status_code for each in routes} == {401}


def test_an_upload_token_only_uploads(client, tokens):
    secret = tokens.create("laptop", "upload")
    laptop = client(token=secret, **LAB)
    assert laptop.post(**ASK).status_code == 200
    assert laptop.get("/").status_code == laptop.post("/").status_code == 403
    assert "set-cookie" not in laptop.post("/sign-in", data={"token": secret}).headers


def test_a_browser_signs_in_and_a_revocation_signs_it_out(client, tokens, tidecal_home):
    secret = tokens.create("审核员", "issue")
    tablet = client(**LAB)
    assert tablet.get("/", headers={"accept": "text/html"}).headers["location"] == "/sign-in"
    cookie = tablet.post("/sign-in", data={"token": f" {secret}\n"}).headers["set-cookie"]
    assert {"httponly", "samesite=strict", "secure"} <= set(cookie.lower().split("; "))
    assert secret not in cookie
    assert tablet.get("/").json()["name"] == "审核员"
    stored = (tidecal_home / "tokens.sqlite").read_bytes()
    assert secret.encode() not in stored
    assert tablet.cookies["tidecal_session"].encode() not in stored
    tokens.revoke("审核员")
    assert tablet.get("/").status_code == 401


def test_a_session_ends_at_sign_out_or_with_age(client, tokens, monkeypatch):
    secret = tokens.create("reviewer", "issue")
    tablet = client()
    tablet.post("/sign-in", data={"token": secret})
    session = tablet.cookies["tidecal_session"]
    assert tokens.user_of_session(session).name == "reviewer"
    tablet.post("/sign-out")
    assert tokens.user_of_session(session) is None
    monkeypatch.setattr("tidecal.web.tokens.SESSION_LENGTH", timedelta(seconds=-1))
    assert tokens.user_of_session(tokens.start_session(secret)) is None


def test_the_token_command_creates_lists_and_revokes(cli, tokens):
    secret = cli("token", "create", "reviewer", "--issue").out.strip()
    assert tokens.user_of_token(secret).role == "issue"
    assert cli("token", "create", "Reviewer").status == 1
    listing = cli("token", "list").out
    assert "reviewer" in listing and secret not in listing
    assert [cli("token", "revoke", "reviewer").status for _ in range(2)] == [0, 1]
    assert tokens.user_of_token(secret) is None


def test_serve_will_not_start_for_others_without_a_token(cli, monkeypatch):
    monkeypatch.setattr("tidecal.web.server.run_server", lambda *_: pytest.fail("started"))
    for options in (("--host", "192.0.2.1"), ("--allow-host", "lab.example")):
        assert "tidecal token create" in cli("serve", *options).err


def test_serve_names_the_missing_extra(cli, monkeypatch):
    monkeypatch.setattr("tidecal.cli.serve.find_spec", lambda name: None)
    assert "tidecal[server]" in cli("serve").err
