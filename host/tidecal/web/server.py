"""Listening on a port, with or without TLS."""

import signal
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from tidecal.messages import TidecalError

_SHUTDOWN_WAIT_S = 5


def run_server(
    app: FastAPI,
    host: str,
    port: int,
    tls_cert: Path | None,
    tls_key: Path | None,
    on_listening: Callable[[str], None],
) -> None:
    """Serve until interrupted. `on_listening` gets the URL once connections are accepted."""
    config = uvicorn.Config(
        app,
        ssl_certfile=tls_cert,
        ssl_keyfile=tls_key,
        log_level="warning",
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=_SHUTDOWN_WAIT_S,
    )
    try:
        config.load()
    except OSError as error:
        cause = "not a matching pair in PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise TidecalError(
            f"{tls_cert}: the TLS certificate and its key cannot be loaded ({cause}). "
            "Check --tls-cert and --tls-key."
        ) from None
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise TidecalError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. "
            "Stop the other server, or choose another --host or --http-port."
        ) from None
    # uvicorn raises the signal again once it has stopped. As an exception, it lets callers tidy up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listener, suppress(KeyboardInterrupt):
        shown = f"[{host}]" if ":" in host else host
        on_listening(f"{'https' if tls_cert else 'http'}://{shown}:{listener.getsockname()[1]}")
        uvicorn.Server(config).run([listener])
