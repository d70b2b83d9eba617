"""heliodaq: data acquisition, alarms and performance testing for solar-thermal plants.

The names here are for reading a history and for writing a driver, and keep working in every later release.
All else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from daq.config.points import PointSettings
    from daq.config.sources import Driver, PlanContext, Point, SourcePlan, SourceSettings, health_points
    from daq.core.driver import Readings, Source
    from daq.core.link import LinkHealth
    from daq.core.quality import Reason
    from daq.frames import read, read_events, read_report

__all__ = [
    "Driver",
    "LinkHealth",
    "PlanContext",
    "Point",
    "PointSettings",
    "Readings",
    "Reason",
    "Source",
    "SourcePlan",
    "SourceSettings",
    "health_points",
    "read",
    "read_events",
    "read_report",
]
_HOMES = ("config.points", "config.sources", "core.driver", "core.link", "core.quality", "frames")


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `daq --help` need not load numpy."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"daq.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'daq' has no attribute '{name}'")
