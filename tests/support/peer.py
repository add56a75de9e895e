"""A caller's own HTTP server on loopback: it serves inputs by reference and takes callbacks."""

import json
import threading
import uuid
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Peer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.answers = {}
        self.received = defaultdict(list)
        self.closing = threading.Event()

    def route(self, answer, name="x"):
        """A new URL, at which `answer(handler)` answers."""
        url = f"http://{self.host}/{uuid.uuid4().hex}/{name}"
        self.answers[url] = answer
        return url

    def serving(self, content, name="x", status=200, headers=None):
        return self.route(lambda handler: handler.reply(content, status, headers), name)

    def posted(self, url):
        """The JSON bodies that came to a URL."""
        return [json.loads(body) for _, body in self.received[url]]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = f"http://{self.server.host}{self.path}"
        self.server.received[url].append((self.headers, self.rfile.read(int(self.headers["Content-Length"] or 0))))
        with suppress(OSError):
            self.server.answers[url](self)

    do_POST = do_GET

    def reply(self, content=b"", status=200, headers=None):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def running_peer():
    with Peer() as peer:
        threading.Thread(target=peer.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield peer
        finally:
            peer.closing.set()
            peer.shutdown()
