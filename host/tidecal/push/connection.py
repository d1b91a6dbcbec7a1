"""Requests to the lab's server, retried with backoff. A redirect is never followed."""

import http.client
import io
import json
import random
import ssl
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import quote, urlsplit

from tidecal.messages import TidecalError
from tidecal.web.addresses import is_loopback

_WAITS_S = (0.5, 1, 2, 4, 8, 16, 30)
_CONNECT_TIMEOUT_S = 15
# The server evaluates a file before it answers, and may have others queued.
_ANSWER_TIMEOUT_S = 180
_MAX_ANSWER_BYTES = 2**20
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class TokenNeeded(TidecalError):
    """The server wants a token, or another one."""


class Rejected(TidecalError):
    """The server will not take this item, but may take others."""


class Lab:
    def __init__(
        self,
        url: str,
        token: str = "",
        *,
        ca_file: Path | None = None,
        allow_http: bool = False,
        report: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.token, self.report = token, report
        try:
            parts = urlsplit(url.strip())
            self._host, self._port = (parts.hostname or "").encode("idna").decode(), parts.port
            valid = parts.scheme in ("http", "https") and self._host and " " not in self._host
        except ValueError:
            valid = False
        if not valid:
            raise TidecalError(
                f'"{url}" is not a URL. Write it like https://lab.example:8765',
                f"“{url}”不是有效地址。请写成 https://lab.example:8765 的形式。",
            )
        if parts.username or parts.password or parts.query:
            raise TidecalError(
                "The URL must hold no name, password or query. Give the token apart from it.",
                "地址中不能含有用户名、口令或查询参数。请单独填写令牌。",
            )
        self.url = f"{parts.scheme}://{parts.netloc}"
        self._base = quote(parts.path.rstrip("/"), safe="/%") + "/api/v1"
        self._tls = _tls_context(ca_file) if parts.scheme == "https" else None
        if not (self._tls or is_loopback(self._host) or allow_http):
            raise TidecalError(
                f"{self.url}: plain HTTP would show the token and the readings to the network. "
                "Use https, or add --allow-http inside a network that you trust.",
                f"{self.url}：不加密的 HTTP 会使令牌和读数暴露在网络中。请使用 https；仅在可信网络中才可允许 HTTP。",
            )

    def request(self, method: str, path: str, body: bytes | dict[str, Any]) -> dict[str, Any]:
        for wait_s in (*_WAITS_S, None):
            try:
                status, answer = self._exchange(method, path, body)
            except ssl.SSLCertVerificationError as error:
                raise TidecalError(
                    f"{self.url}: its certificate is not trusted ({error.verify_message}). "
                    "Give the lab's certificate with --ca-file, and use the name that it is for.",
                    f"{self.url}：其证书不受信任（{error.verify_message}）。请提供实验室的服务器证书，并使用证书上的名称。",
                ) from None
            except (OSError, http.client.HTTPException) as error:
                if getattr(error, "reason", None) == "WRONG_VERSION_NUMBER":
                    raise TidecalError(
                        f"{self.url}: does not speak TLS. Check the URL.",
                        f"{self.url}：不支持 TLS。请检查地址。",
                    ) from None
                cause = getattr(error, "strerror", None) or str(error)
            else:
                if status not in _PASSING_STATUSES:
                    return self._accepted(status, answer)
                cause = _detail(status, answer)
            if wait_s:
                self.report(f"{self.url}: {_printable(cause)}; trying again in about {wait_s} s")
                # Laptops that lost the server together should not all return together.
                sleep(wait_s * random.uniform(0.75, 1.25))
        raise TidecalError(
            f"{self.url}: gave up ({_printable(cause)}). Nothing is lost: check the URL and the "
            "network, and push again.",
            f"{self.url}：无法连接（{_printable(cause)}）。数据未丢失，请检查地址和网络后重新发送。",
        )

    def _exchange(self, method: str, path: str, body: bytes | dict[str, Any]) -> tuple[int, Any]:
        raw = isinstance(body, bytes)
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        headers = {
            "Content-Type": "application/octet-stream" if raw else "application/json",
            "Content-Length": str(len(data)),
        }
        if token := self.token.strip():
            if not (token.isascii() and token.isprintable()):
                raise TokenNeeded(
                    "The token holds characters that no token has. Copy it again.",
                    "令牌中含有无效字符。请重新复制。",
                )
            headers["Authorization"] = f"Bearer {token}"
        link = (
            http.client.HTTPSConnection(self._host, self._port, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(self._host, self._port)
        )
        with closing(link):
            link.timeout = _CONNECT_TIMEOUT_S
            link.connect()
            link.sock.settimeout(_ANSWER_TIMEOUT_S)
            # A server that refuses a large body hangs up early, and its answer says why.
            with suppress(ConnectionError):
                # As a stream, the timeout is for each block and a slow link can finish.
                link.request(method, self._base + path, io.BytesIO(data), headers)
            response = link.getresponse()
            text = response.read(_MAX_ANSWER_BYTES)
            if response.length and len(text) < _MAX_ANSWER_BYTES:
                raise http.client.IncompleteRead(text)
        try:
            return response.status, json.loads(text)
        except (ValueError, RecursionError):
            return response.status, None

    def _accepted(self, status: int, answer: Any) -> dict[str, Any]:
        if status in (200, 201) and isinstance(answer, dict):
            return answer
        if status == 401:
            cause = "does not accept this token" if self.token else "needs a token"
            raise TokenNeeded(
                f"{self.url}: {cause}. Ask the lab for one, and set TIDECAL_TOKEN.",
                f"{self.url}：需要有效的令牌。请向实验室索取。",
            )
        if status in (413, 422):
            raise Rejected(_detail(status, answer))
        if 300 <= status < 400:
            raise TidecalError(
                f"{self.url}: redirects elsewhere, and the token is never sent on. "
                "Ask the lab for the server's own URL.",
                f"{self.url}：该地址转向别处，令牌不会随之转发。请向实验室索取服务器本身的地址。",
            )
        if status in (400, 403):
            raise TidecalError(f"{self.url}: {_detail(status, answer)}")
        raise TidecalError(
            f"{self.url}: does not answer as a tidecal server (HTTP {status}).",
            f"{self.url}：不是 tidecal 服务器（HTTP {status}）。请检查地址。",
        )


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise TidecalError(
            f"{ca_file}: is missing, or is not a certificate in PEM.",
            f"{ca_file}：不存在，或不是 PEM 格式的证书。",
        ) from None


def _detail(status: int, answer: Any) -> str:
    detail = answer.get("detail") if isinstance(answer, dict) else None
    return _printable(detail) if isinstance(detail, str) else f"HTTP {status}"


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:500])
