"""Where a link leads, as a source's `url` says."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

from daq.core.errors import InputError, suggest

SCHEMES = ("tcp", "rtu+tcp", "serial")
_FORMS = "tcp://host:502, rtu+tcp://host:port or serial:///dev/ttyUSB0?baud=19200&parity=E"
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f]*:[0-9a-f:.]+(%\w+)?")
_SERIAL_DEFAULTS = {"baud": "19200", "parity": "E", "stopbits": "1"}


@dataclass(frozen=True)
class Endpoint:
    scheme: str
    host: str
    """The device's path, for a serial line."""
    port: int = 0
    baud: int = 0
    parity: str = "N"
    stopbits: int = 1

    @property
    def serial(self) -> bool:
        return self.scheme == "serial"

    @property
    def rtu(self) -> bool:
        return self.scheme != "tcp"

    @property
    def units(self) -> range:
        """Unit 0 on a serial bus is a broadcast, which nothing answers."""
        return range(1 if self.rtu else 0, 256)

    @property
    def character_seconds(self) -> float:
        return 11 / self.baud if self.serial else 0.0

    def place(self) -> tuple[str, int]:
        """A key that is the same for two spellings of one port."""
        if self.serial:
            return os.path.realpath(self.host), 0
        return "127.0.0.1" if self.host == "localhost" else self.host, self.port

    def __str__(self) -> str:
        if self.serial:
            return f"serial://{self.host}?baud={self.baud}&parity={self.parity}&stopbits={self.stopbits}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_url(url: str, folder: Path) -> Endpoint:
    """A relative path to a serial port starts at `folder`."""
    try:
        parts = urlsplit(url.strip())
    except ValueError:
        raise InputError(f"this is not a Modbus address; write {_FORMS}") from None
    if parts.scheme not in SCHEMES:
        raise InputError(f"this is not a Modbus address; write {_FORMS}")
    if parts.scheme == "serial":
        return _serial(unquote(parts.netloc + parts.path), parts.query, folder)
    if "@" in parts.netloc or parts.path.strip("/") or parts.query or parts.fragment:
        raise InputError(f"a {parts.scheme}:// address has only a host and a port; the unit is a device's `id`")
    try:
        port = 502 if parts.port is None else parts.port
    except ValueError:
        port = 0
    if not port:
        raise InputError("the port must be a number from 1 to 65535")
    if not _HOST.fullmatch(parts.hostname or ""):
        raise InputError(f"the address has no valid host; write {parts.scheme}://host:{port}")
    return Endpoint(parts.scheme, parts.hostname or "", port)


def _serial(path: str, query: str, folder: Path) -> Endpoint:
    if not path or not path.isprintable():
        raise InputError("the address names no serial port; write serial:///dev/ttyUSB0?baud=19200&parity=E")
    if path.startswith("dev/"):
        raise InputError(f"a serial port's full path needs three slashes: serial:///{path}")
    given: dict[str, str] = {}
    for key, value in parse_qsl(query, keep_blank_values=True):
        if key not in _SERIAL_DEFAULTS:
            hint = suggest(key[:6], _SERIAL_DEFAULTS) or "; the settings are baud, parity and stopbits"
            raise InputError(f"unknown serial setting '{key}'{hint}")
        if key in given:
            raise InputError(f"the serial setting '{key}' is given twice")
        given[key] = value
    baud, parity, stopbits = (_SERIAL_DEFAULTS | given).values()
    if not re.fullmatch(r"[0-9]{3,7}", baud) or not 300 <= int(baud) <= 4_000_000:
        raise InputError(f"baud must be a number from 300 to 4000000, not '{baud}'")
    if parity.upper() not in ("N", "E", "O", "NONE", "EVEN", "ODD"):
        raise InputError(f"parity must be N, E or O, not '{parity}'")
    if stopbits not in ("1", "2"):
        raise InputError(f"stopbits must be 1 or 2, not '{stopbits}'")
    if not re.fullmatch(r"COM\d+", path):
        path = str(folder.absolute() / path)
    return Endpoint("serial", path, 0, int(baud), parity[0].upper(), int(stopbits))
