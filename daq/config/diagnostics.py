"""The daemon's own health, as points. They are stored like readings, so a replay raises the same alarms."""

from collections.abc import Iterable

from daq.config.points import PointSettings
from daq.config.sources import Point

DAEMON_TAGS = {
    "daq.scan_time": ("s", "Time that the last scan took to compute and store"),
    "daq.overruns": ("", "Scans missed since the daemon started"),
    "daq.disk_free": ("other:GB", "Free space on the history's disk"),
    "daq.history_fault": ("", "1 while the history cannot be written, or after damage was found in it"),
    "daq.clock_step": ("s", "Size of a step of the system clock since the last scan"),
    "daq.clock_doubt": ("s", "How far the stamps may be from the true time, while the system clock is in doubt"),
    "daq.reload_refused": ("", "1 while the last reload of the plant file stands refused"),
}
OUTPUT_TAGS = {
    "online": ("", "1 while the output accepts data"),
    "backlog": ("s", "Age of the oldest data that the output has not yet received"),
}


def daemon_points(sources: Iterable[str], outputs: Iterable[str], scan: int) -> list[Point]:
    """`outputs` names every output and every recipient of notifications."""
    tags = DAEMON_TAGS | {f"daq.{name}.{key}": about for name in outputs for key, about in OUTPUT_TAGS.items()}
    tags |= {f"daq.{name}.overruns": ("", "Polls skipped because the one before took too long") for name in sources}
    return [
        Point(tag, PointSettings(unit=unit, description=text), (), scan, diagnostic=True)
        for tag, (unit, text) in tags.items()
    ]
