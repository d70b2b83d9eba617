"""Keeps other sites' pages from using a browser that can reach the daemon."""

import socket
from collections.abc import Collection
from ipaddress import ip_address

from aiohttp import web

from daq.config.web import WebSettings, is_loopback, split_address
from daq.web.errors import Denied

SAFE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
"""The headers put on every answer that does not set them itself."""
REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
"""A report carries its own style, and can run no script."""


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


class Guard:
    def __init__(self, settings: WebSettings) -> None:
        self._hosts: Collection[str] = settings.hosts
        self._open = not settings.users
        self._public = not is_loopback(settings.address[0])
        self._names = {split_address(host)[0] for host in settings.hosts}
        if self._public:
            self._names |= {settings.address[0], socket.gethostname().lower()}

    def check(self, request: web.Request) -> None:
        self._check_host(request.headers.get("Host"))
        if self._from_another_site(request):
            raise Denied(403, "this request comes from a page of another site")
        proxied = "Forwarded" in request.headers or "X-Forwarded-For" in request.headers
        if self._open and proxied and request.method not in ("GET", "HEAD"):
            raise Denied(403, "actions through a proxy need users; add them under web.users in the plant file")

    def _check_host(self, header: str | None) -> None:
        """Another site can point its own name at this machine, but never an address."""
        if header is None:  # Browsers always send one.
            return
        try:
            host = split_address(header)[0].removesuffix(".")
        except ValueError:
            raise Denied(400, "the Host header is not a host") from None
        if not (is_loopback(host) or host in self._names or (self._public and _is_address(host))):
            raise Denied(
                403, f"this daemon does not answer to the name '{host}'; add it to web.hosts in the plant file"
            )

    def _from_another_site(self, request: web.Request) -> bool:
        headers, reads = request.headers, request.method in ("GET", "HEAD")
        followed_link = reads and headers.get("Sec-Fetch-Dest") == "document"
        if headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not followed_link:
            return True
        source = headers.get("Origin", None if reads else headers.get("Referer"))
        if source is None:
            return False
        scheme, _, rest = source.lower().partition("://")
        place = rest.partition("/")[0]
        if place in self._hosts:  # A proxy may end TLS, and rewrite the Host header.
            return scheme not in ("https", request.scheme)
        return (scheme, place) != (request.scheme, headers.get("Host", "").lower())
