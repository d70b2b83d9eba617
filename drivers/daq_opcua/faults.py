"""What can go wrong with a server, and how to say it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from asyncua import ua

from daq.core import phrases


class LinkFault(Exception):
    """The server answers but cannot be used. The text is for the user."""


FAULTS = (LinkFault, OSError, ua.UaError)
"""Everything that the field can cause. `TimeoutError` is an `OSError`."""

_TRUST_US = "the server does not accept this client's certificate; add the file `certificate` to its trusted ones"
_LOGIN = "the server refused the login"
_ADVICE = {
    "BadSecurityChecksFailed": _TRUST_US,
    "BadCertificateUntrusted": _TRUST_US,
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadUserSignatureInvalid": _LOGIN,
    "BadTooManySessions": "the server has no free session",
}


@contextmanager
def decoding() -> Iterator[None]:
    """asyncua's decoder raises all kinds of errors on bytes that make no sense."""
    try:
        yield
    except Exception as error:
        raise LinkFault("the server's reply is damaged") from error


def status_name(code: int) -> str:
    """The low 16 bits are flags, and no part of the name."""
    name, _ = ua.status_codes.code_to_name_doc.get(code & 0xFFFF0000, (None, None))
    return str(name or f"{('Good', 'Uncertain', 'Bad', 'Bad')[code >> 30]} 0x{code:08X}")


def printable(text: object, longest: int = 200) -> str:
    """A server's words, made safe for one line of a terminal."""
    return phrases.strip_control_characters(str(text)[:longest])


def describe(error: Exception) -> str:
    if isinstance(error, ua.UaStatusCodeError):
        name = status_name(error.code)
        return f"{_ADVICE[name]} ({name})" if name in _ADVICE else f"the server answered {name}"
    if isinstance(error, TimeoutError):
        return "no reply within the timeout"
    if isinstance(error, OSError) and error.errno:
        return (os.strerror(error.errno) if error.errno > 0 else str(error.strerror)).lower()
    if isinstance(error, ConnectionError):
        return "the connection was closed"
    return printable(error, 600) or type(error).__name__
