"""Talks to the running daemon, through the routes that the dashboard uses.

add_connection(parser); add_author(parser)
client = Client.of(args)
client.post(f"alarms/{part(name)}/ack", author(args))
"""

import getpass
import json
import os
import ssl
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from contextlib import suppress
from datetime import tzinfo
from functools import cached_property
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, ProxyHandler, Request, build_opener

from pydantic import TypeAdapter

from daq.config.base import Zone
from daq.config.web import DEFAULT_LISTEN, is_loopback
from daq.core.errors import InputError, NotFound, Refused
from daq.core.phrases import strip_control_characters
from daq.core.times import SECOND, iso, parse_time
from daq.web.address import INSTANCE_HEADER, read_address

_ERRORS = {404: NotFound, 409: Refused}


def add_connection(parser: ArgumentParser) -> None:
    """Adds `--url` and `--data`, for `Client.of`."""
    parser.add_argument("--url", help=f"the daemon's address; default: $DAQ_URL, or else {DEFAULT_LISTEN}")
    parser.add_argument("--data", metavar="DIR", type=Path, help="the history folder, by which the daemon is found")


def add_author(parser: ArgumentParser, comment: str | None = "why, for the journal") -> None:
    """Adds `--by` and `--comment`, for `author`."""
    parser.add_argument("--by", metavar="NAME", help="who does it; default: your login. A token's user counts instead")
    if comment:
        parser.add_argument("--comment", metavar="TEXT", default="", help=comment)


def author(args: Namespace) -> dict[str, Any]:
    """The `by` and `comment` of an action's body."""
    name = args.by
    with suppress(KeyError, OSError):  # A container's user may have no name.
        name = getpass.getuser() if name is None else name
    return {"by": name or "", "comment": getattr(args, "comment", "")}


def part(name: str) -> str:
    """A user's word as one part of a path."""
    return quote(name, safe="", errors="replace")


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would take the token along, and turn an action into a read."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Client:
    """Paths are relative to /api/v1/. A refusal is raised as `InputError`, `NotFound` or `Refused`."""

    def __init__(self, url: str, *, instance: str = "", certificate: str | None = None) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or parts.username:
                raise ValueError
        except ValueError:
            raise InputError(
                f"write the daemon's address as http://{DEFAULT_LISTEN}, with no user or password"
            ) from None
        self.url = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
        self._headers = {"Content-Type": "application/json"} | ({INSTANCE_HEADER: instance} if instance else {})
        if token := os.environ.get("DAQ_TOKEN", "").strip():
            if not (token.isascii() and token.isprintable()):
                raise InputError("DAQ_TOKEN is not a token; make one with: daq token")
            self._headers["Authorization"] = f"Bearer {token}"
        direct = instance or is_loopback(parts.hostname)
        tls = [HTTPSHandler(context=_trusting(certificate))] if certificate else []
        self._opener = build_opener(ProxyHandler({} if direct else None), _NoRedirects(), *tls)

    @classmethod
    def of(cls, args: Namespace) -> "Client":
        """The client for `--url`, `--data`, `DAQ_URL` or else the default. What is typed outranks the environment."""
        if url := getattr(args, "url", None):
            return cls(url)
        if args.data:
            address = read_address(args.data)
            return cls(address.url, instance=address.instance, certificate=address.certificate)
        return cls(os.environ.get("DAQ_URL") or DEFAULT_LISTEN)

    def get(self, path: str, query: Mapping[str, Any] | None = None, *, seconds: float = 30) -> Any:
        given = {key: value for key, value in (query or {}).items() if value is not None}
        return self._ask(f"{path}?{urlencode(given, errors='replace')}" if given else path, None, seconds)

    def post(self, path: str, body: Mapping[str, Any], *, seconds: float = 30) -> Any:
        """A key whose value is None counts as left out."""
        return self._ask(path, json.dumps(body, ensure_ascii=False).encode(errors="replace"), seconds)

    @cached_property
    def plant(self) -> Any:
        return self.get("plant")

    @cached_property
    def zone(self) -> tzinfo:
        return TypeAdapter[tzinfo](Zone).validate_python(self.plant["site"]["timezone"])

    def local(self, stamp: str | None) -> str:
        """A time of an answer, in the site's zone and to the second."""
        return iso(parse_time(stamp) // SECOND * SECOND, self.zone) if stamp else ""

    def _ask(self, path: str, body: bytes | None, seconds: float) -> Any:
        try:
            with self._opener.open(Request(f"{self.url}/api/v1/{path}", body, self._headers), timeout=seconds) as reply:
                return json.load(reply)
        except HTTPError as refusal:
            with refusal:
                raise self._explained(refusal) from None
        except (OSError, HTTPException) as error:
            raise InputError(
                self._unreachable(getattr(error, "reason", None) or error, acted=body is not None)
            ) from None
        except ValueError:
            raise InputError(f"what answers at {self.url} is not this daemon") from None

    def _explained(self, refusal: HTTPError) -> InputError:
        try:
            message = strip_control_characters(json.load(refusal)["error"])
        except (ValueError, KeyError, TypeError, OSError, HTTPException):
            return InputError(f"what answers at {self.url} is not this daemon (status {refusal.code})")
        if refusal.code == 401 and "Authorization" not in self._headers:
            message = "this daemon has users: set DAQ_TOKEN to a token from 'daq token'"
        return _ERRORS.get(refusal.code, InputError)(message)

    def _unreachable(self, cause: object, acted: bool) -> str:
        if isinstance(cause, ConnectionRefusedError):
            return f"no daemon answers at {self.url}; start it, or say where it is with --url or --data"
        if isinstance(cause, ssl.SSLCertVerificationError):
            hint = "set SSL_CERT_FILE to it or to its issuer, or use --data"
            return f"the certificate of {self.url} is not trusted ({cause.verify_message}); {hint}"
        doubt = "; see the journal for whether the action was taken" if acted else ""
        return f"no answer from {self.url}: {strip_control_characters(str(cause))}{doubt}"


def _trusting(certificate: str) -> ssl.SSLContext:
    """The daemon left this very certificate in its folder, so its names and its issuer do not matter."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(cadata=certificate)
    return context
