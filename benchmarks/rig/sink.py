"""Stands in for the database: it accepts line protocol on loopback, counts every reading and checks some."""

import random
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from benchmarks.rig.field import Audit
from tests.support.environment import free_port

_POINT = b",tagname=p_"
_GOOD_READING = re.compile(rb",tagname=p_[a-z]+_(\d+)_(\d+) quality=0i,value=(\S+) (\d+)\d{9}\n")
_NOT_GOOD = re.compile(rb",tagname=p_\w+ quality=[1-9]")
_CHECKS_A_REQUEST = 20


class Sink:
    def __init__(self, wait: float = 0) -> None:
        self.wait = wait
        """Seconds for which each answer is held."""
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.down = False
        """While true, every request gets 503."""
        self.points = self.good = 0
        """Lines of the instruments' points, and those of them that carry a good value."""
        self.audit = Audit()
        self._lock, self._random = threading.Lock(), random.Random(0)

    def take(self, lines: bytes) -> None:
        with self._lock:
            points = lines.count(_POINT)
            all_good = lines.count(b" quality=0i,value=") == lines.count(b"\n")
            self.points += points
            self.good += points if all_good else points - len(_NOT_GOOD.findall(lines))
            for start in self._random.choices(range(len(lines)), k=_CHECKS_A_REQUEST):
                if found := _GOOD_READING.search(lines, start, start + 300):
                    self.audit.check(int(found[1]), int(found[2]), int(found[4]), float(found[3]))

    @contextmanager
    def running(self) -> Iterator["Sink"]:
        sink = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def handle(self) -> None:
                with suppress(ConnectionError):
                    super().handle()

            def do_POST(self) -> None:
                lines, down = self.rfile.read(int(self.headers["Content-Length"])), sink.down
                if not down:
                    sink.take(lines)
                time.sleep(sink.wait)
                self.send_response_only(503 if down else 204)
                self.send_header("Content-Length", "0")
                self.end_headers()

        class Server(ThreadingHTTPServer):
            request_queue_size = 128

        with Server(("127.0.0.1", self.port), Handler) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            try:
                yield self
            finally:
                server.shutdown()
