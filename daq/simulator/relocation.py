"""Rewrites a plant file so that it runs here and now: on free ports, and where it is a summer morning."""

import math
import re
import socket
from contextlib import ExitStack

from daq.core.errors import InputError
from daq.core.times import DAY, HOUR, to_datetime

SOLAR_HOUR = 10.0
USUAL_PORT = 8080
_NOON_ZENITH = 14.0
"""The sun's zenith angle at noon, as at midsummer in southern Spain."""
_LOOPBACK_PORT = re.compile(r"(?<=127\.0\.0\.1:)\d+")
_OWN_SECTIONS = re.compile(r"^(sources|web):.*?(?=^\w|\Z)", re.MULTILINE | re.DOTALL)
"""A port in any other section is that of a service of the user's, such as a database."""


def summer_morning(now: int) -> tuple[float, float, str]:
    """The latitude, longitude and time zone of a place where it is one. Near an equinox that lies in the tropics."""
    declination = 23.45 * math.sin(2 * math.pi * (284 + to_datetime(now).timetuple().tm_yday) / 365)
    longitude = (15 * (SOLAR_HOUR - now % DAY / HOUR) + 180) % 360 - 180
    latitude = declination + math.copysign(_NOON_ZENITH, declination)
    return round(latitude, 2), round(longitude, 2), f"UTC{round(longitude / 15):+d}"


def moved(text: str, now: int) -> str:
    for key, value in zip(("latitude", "longitude", "timezone"), summer_morning(now), strict=True):
        text = re.sub(rf"(?<=\b{key}: )[^\s,}}]+", str(value), text, count=1)
    return text


def on_free_ports(text: str, web_port: int | None, usual: int = USUAL_PORT) -> str:
    """The dashboard, at `usual` in the file, goes to `web_port`. Without one it stays there if it can."""
    with ExitStack() as held:

        def take(port: int) -> str:
            probe = held.enter_context(socket.socket())
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", port))
            probe.listen()
            return str(probe.getsockname()[1])

        try:
            ports = {str(usual): take(usual if web_port is None else web_port)}
        except OSError as error:
            if web_port is not None:
                raise InputError(f"cannot listen on 127.0.0.1:{web_port}: {error.strerror}") from None
            ports = {str(usual): take(0)}

        def moved_port(found: re.Match[str]) -> str:
            return ports.get(found[0]) or ports.setdefault(found[0], take(0))

        return _OWN_SECTIONS.sub(lambda section: _LOOPBACK_PORT.sub(moved_port, section[0]), text)
