"""The only HTTP requests that the service makes: to listed hosts, with no redirect or proxy, within limits."""

import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from urllib.parse import urlsplit

from jobstore.hosts import is_allowed


class RequestFailed(Exception):
    """The message ends a sentence that begins with the host."""


def fetch(url: str, hosts: Sequence[str], seconds: float, most_bytes: int) -> bytes:
    with _answer("GET", url, hosts, seconds) as response:
        content = b"" if (response.length or 0) > most_bytes else response.read(most_bytes + 1)
        if len(content) + (response.length or 0) > most_bytes:
            raise RequestFailed("sent more than a request may hold")
        if response.length:
            raise RequestFailed("broke off before the end")
        if response.getheader("Content-Encoding", "identity") != "identity":
            raise RequestFailed("sent it in a Content-Encoding that was not asked for")
        return content


def post(url: str, hosts: Sequence[str], seconds: float, body: bytes, headers: dict[str, str]) -> None:
    """The answer's body is never read."""
    with _answer("POST", url, hosts, seconds, body, headers):
        pass


@contextmanager
def _answer(
    method: str,
    url: str,
    hosts: Sequence[str],
    seconds: float,
    body: bytes | None = None,
    headers: dict[str, str] | None = None,
) -> Iterator[HTTPResponse]:
    if not is_allowed(url, hosts):
        raise RequestFailed("is not among the hosts that this service may call")
    parts = urlsplit(url)
    connection = (HTTPSConnection if parts.scheme == "https" else HTTPConnection)(parts.netloc, timeout=seconds)
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    try:
        with closing(connection), _within(seconds, connection):
            connection.request(method, target, body, {"User-Agent": "Pipesmith", **(headers or {})})
            with connection.getresponse() as response:
                if 300 <= response.status < 400:
                    raise RequestFailed("answered with a redirect, which is not followed")
                if not 200 <= response.status < 300 or response.status == 206:
                    raise RequestFailed(f"answered with status {response.status}")
                yield response
    except TimeoutError:
        raise RequestFailed(f"took more than {seconds:g} s") from None
    except (OSError, HTTPException, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or type(error).__name__
        raise RequestFailed(f"could not be reached ({reason})") from None


@contextmanager
def _within(seconds: float, connection: HTTPConnection) -> Iterator[None]:
    """Connects, and limits the whole exchange. A socket's own timeout starts again with every byte that trickles in."""
    late = threading.Event()
    connection.connect()
    channel = connection.sock

    def cut() -> None:
        late.set()
        with suppress(OSError):
            socket.socket.shutdown(channel, socket.SHUT_RDWR)

    timer = threading.Timer(seconds, cut)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        if late.is_set():
            raise TimeoutError
