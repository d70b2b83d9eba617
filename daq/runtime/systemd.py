"""Tells systemd about readiness and progress (sd_notify). Without systemd it does nothing."""

import os
import socket
from contextlib import suppress


def watchdog_pause() -> int | None:
    """Nanoseconds that may safely pass between two WATCHDOG=1, if a watchdog is set."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) * 1000 // 3 if microseconds.isdecimal() else None


def notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
