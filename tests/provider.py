"""A provider of daily files on this machine, with faults to order."""

import hashlib
import threading
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from time import monotonic


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.partition("?")[0][1:]
        self.server.asked.append((name, dict(self.headers), monotonic(), self.path))
        body, faults = self.server.files.get(name), self.server.faults[name]
        if faults:
            faults.pop(0)(self, body)
        elif body is None:
            self.answer(404)
        elif (start := int(self.headers.get("Range", "bytes=0-")[6:-1])) and self.headers["If-Range"] == tag(body):
            span = f"bytes {start}-{len(body) - 1}/{len(body)}"
            self.answer(206, body[start:], {"Content-Range": span, "ETag": tag(body)})
        else:
            self.answer(200, body, {"ETag": tag(body)})

    def answer(self, status, body=b"", headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def tag(body):
    return f'"{hashlib.sha256(body).hexdigest()}"'


def status(code, body=b"", **headers):
    return lambda handler, _: handler.answer(code, body, {name.replace("_", "-"): one for name, one in headers.items()})


def breaks_off(handler, body):
    handler.answer(200, body[: len(body) // 2], {"Content-Length": len(body), "ETag": tag(body)})


def misstates(by):
    return lambda handler, body: handler.answer(200, body, {"Content-Length": len(body) + by})


def stalls(handler, body):
    breaks_off(handler, body)
    handler.rfile.read(1)


@contextmanager
def providing(files):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked = dict(files), defaultdict(list), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
