"""A cable that can be pulled, for a server that is too slow to restart."""

import select
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


class _Server(ThreadingTCPServer):
    allow_reuse_address = True


@contextmanager
def relay(port: int, target: int) -> Iterator[None]:
    """Passes loopback connections on. Leaving the block breaks them."""
    pulled = threading.Event()

    class Handler(BaseRequestHandler):
        def handle(self) -> None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", target)) as far:
                other = {far: self.request, self.request: far}
                while not pulled.is_set():
                    for end in select.select(other, [], [], 0.2)[0]:
                        if not (data := end.recv(65536)):
                            return
                        other[end].sendall(data)

    with _Server(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield
        finally:
            pulled.set()
            server.shutdown()
