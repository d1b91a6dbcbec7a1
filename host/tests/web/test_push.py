import datetime
import ipaddress
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tidecal.archive import exchange
from tidecal.archive.check import check_archive
from tidecal.archive.search import search
from tidecal.archive.store import Archive
from tidecal.files import Source
from tidecal.messages import TidecalError
from tidecal.push.connection import Lab
from tidecal.push.send import push_archive
from tidecal.web.tokens import Tokens


def sheet(error_mm):
    rows = "".join(f"4000,{4000 + error_mm + each}\n" for each in (1, -1, 0, 0))
    return Source(f"{error_mm}.csv", f"reference (mm),indication (mm)\n{rows}".encode())


def job(serial):
    return f'format = 1\nprocedure = "radar-level"\n[instrument]\nserial = "{serial}"\n'


def contents(folder):
    with Archive.open(folder) as archive:
        return {(name, h) for name in exchange.COLLECTIONS for h in exchange.hashes(archive, name)}


@pytest.fixture
def mock_lab(monkeypatch):
    """A server on 127.0.0.1 that gives one answer to everything. Waits are noted, not slept."""
    requests, waits, servers = [], [], []
    monkeypatch.setattr("tidecal.push.connection.sleep", waits.append)

    def start(status, body=b""):
        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                self.rfile.read(int(self.headers["content-length"]))
                requests.append(self.path)
                self.send_response(status)
                self.send_header("location", "/elsewhere")
                self.end_headers()
                self.wfile.write(body)

        servers.append(HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}", requests, waits

    yield start
    for each in servers:
        each.shutdown()
        each.server_close()


def test_twenty_laptops_lose_and_duplicate_nothing_when_the_server_is_killed(serve, tmp_path):
    lab, laptops = tmp_path / "lab", [tmp_path / f"laptop {n}" for n in range(20)]
    for n, folder in enumerate(laptops):
        with Archive.open(folder) as archive:
            archive.add_source(sheet(999), job("SHARED"))
            for each in range(3 * n, 3 * n + 3):
                archive.add_source(sheet(each), job(f"S-{each}"))
    before = [contents(each) for each in laptops]
    secrets = [Tokens(lab).create(each.name, "upload") for each in laptops]
    server, url = serve(lab)
    reports = []

    def push(folder, secret):
        with Archive.open(folder) as archive:
            return push_archive(archive, Lab(url, secret, report=reports.append))

    with ThreadPoolExecutor(20) as pool:
        pushes = pool.map(push, laptops, secrets)
        deadline = time.monotonic() + 60
        while len(contents(lab)) < 20 and time.monotonic() < deadline:
            time.sleep(0.005)
        server.kill()
        server.wait()
        assert set() < contents(lab) < set().union(*before)
        serve(lab, port=url.rpartition(":")[2])
        assert [each.failures for each in pushes] == [()] * 20

    assert any("trying again" in each for each in reports)
    assert contents(lab) == set().union(*before)
    assert [contents(each) for each in laptops] == before
    with Archive.open(lab) as archive:
        found = {each.serial: (each.stored_by, each.problem) for each in search(archive)}
        inventory = check_archive(archive)
    assert (inventory.files, inventory.faults) == (61, ())
    assert all(found[f"S-{n}"] == (f"laptop {n // 3}", None) for n in range(60))
    assert set(push(laptops[0], secrets[0]).sent.values()) == {0}


@pytest.fixture
def tls_pem(tmp_path):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives import serialization as pem
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(address, critical=False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    (tmp_path / "tls.pem").write_bytes(certificate.public_bytes(pem.Encoding.PEM) + private)
    return tmp_path / "tls.pem"


def test_a_laptops_day_over_tls(cli, serve, tls_pem, tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    secret = Tokens(lab).create("laptop", "upload")
    _, url = serve(lab, "--tls-cert", tls_pem)
    with Archive.open() as archive:
        rotten = archive.add_source(sheet(1))
        good = archive.add_source(sheet(2), job("FIELD"))
        archive.add_job(job("NEXT WEEK"))
    rotten.path.write_bytes(b"changed")
    push = ("push", url, "--ca-file", tls_pem)

    monkeypatch.delenv("TIDECAL_TOKEN", raising=False)
    assert "not trusted" in cli("push", url).err
    assert "needs a token" in cli(*push).err
    monkeypatch.setenv("TIDECAL_TOKEN", secret)
    first = cli(*push)
    assert "files: 1, jobs: 2, job revisions: 1" in first.out
    assert (first.status, "1.csv" in first.err) == (1, True)

    # The lab corrects the job. The laptop's older one must not come back.
    with Archive.open(lab) as archive:
        archive.revise(good.sha256, job("CORRECTED"))
    rotten.path.write_bytes(sheet(1).data)
    monkeypatch.delenv("TIDECAL_TOKEN")
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("tidecal.cli.push.getpass", lambda prompt: secret)
    assert "files: 1, jobs: 0, job revisions: 0" in cli(*push).out
    with Archive.open(lab) as archive:
        assert [each.name for each in search(archive, serial="CORRECTED")] == ["2.csv"]


def test_retries_back_off_and_end(cli, mock_lab):
    url, requests, waits = mock_lab(503)
    outcome = cli("push", url)
    assert (outcome.status, "gave up" in outcome.err, len(requests)) == (1, True, 8)
    assert waits == pytest.approx([0.5, 1, 2, 4, 8, 16, 30], rel=0.26)


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [(307, b"", "redirects"), (200, b"<html>", "as a tidecal"), (200, b"{}", "as a tidecal")],
)
def test_a_redirect_or_a_strangers_answer_ends_the_push(cli, mock_lab, status, body, message):
    url, requests, _ = mock_lab(status, body)
    assert message in cli("push", url).err
    assert requests == ["/api/v1/missing/sources"]


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("http://lab.example", "plain HTTP"),
        ("lab.example:8765", "not a URL"),
        ("https://lab.example:port", "not a URL"),
        ("https://me:secret@lab.example", "no name, password"),
    ],
)
def test_an_unsafe_url_is_refused_before_any_connection(url, message):
    with pytest.raises(TidecalError, match=message):
        Lab(url)


def test_serve_explains_a_busy_port_and_a_bad_certificate(cli, tmp_path):
    (tmp_path / "bad.pem").write_bytes(b"text")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = ("--http-port", taken.getsockname()[1])
        assert "Cannot listen" in cli("serve", *port).err
        assert "cannot be loaded" in cli("serve", *port, "--tls-cert", tmp_path / "bad.pem").err
