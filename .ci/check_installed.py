"""Installs tidecal in a clean environment outside the checkout, and uses it as a user would."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_EXTRAS = "[sim,server,sign]"


def install(folder: Path, from_git: bool) -> Path:
    if from_git:
        # The pip of Python 3.11 refuses a git URL that names no host.
        url = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
    else:
        build: list[str | Path] = [sys.executable, "-m", "build", "--outdir", folder / "dist", ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        url = next((folder / "dist").glob("*.whl")).as_uri()
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    wanted = ["-c", str(ROOT / "constraints.txt"), f"tidecal{_EXTRAS} @ {url}"]
    subprocess.run([scripts / "python", *pip, *wanted], check=True)
    return scripts / "tidecal"


def output_of(*command: str | Path) -> str:
    print("tidecal", *command[1:], flush=True)
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="gbk").stdout


@contextmanager
def running(*command: str | Path) -> Iterator["subprocess.Popen[str]"]:
    print("tidecal", *command[1:], flush=True)
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="gbk") as process:
        try:
            yield process
        finally:
            process.terminate()


def front_page(tidecal: Path) -> str:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with running(tidecal, "serve", "--demo", "--no-browser", "--http-port", str(port)) as server:
        deadline = time.monotonic() + 120
        while server.poll() is None and time.monotonic() < deadline:
            try:
                with opener.open(f"http://127.0.0.1:{port}/", timeout=30) as page:
                    return str(page.read().decode())
            except urllib.error.URLError:
                time.sleep(0.5)
    raise SystemExit("the console never answered")


def use(tidecal: Path) -> None:
    output_of(tidecal, "demo", "--out", "demo")
    (point,) = json.loads(Path("demo/result.json").read_bytes())["points"]
    assert point["reported"]["U"] == "2" and round(point["u_c"], 4) == 0.9497, point
    with running(tidecal, "simulate", "--blank") as board:
        assert board.stdout
        assert "is installed" in output_of(tidecal, "flash", "--port", board.stdout.readline()[:-1])
    output_of(tidecal, "certify", "demo/demo.tcl", "--job", "demo/job.toml", "--out", "证书")
    output_of(tidecal, "verify", "证书/certificate.pdf")
    assert "tidecal" in front_page(tidecal)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        tidecal = install(Path(scratch), sys.argv[1:] == ["git"])
        # A console on code page 936.
        os.environ.update(TIDECAL_HOME=str(Path(scratch, "home")), PYTHONIOENCODING="gbk")
        os.chdir(scratch)
        try:
            use(tidecal)
        finally:
            os.chdir(ROOT)
    print("The installed tidecal works.")


if __name__ == "__main__":
    main()
