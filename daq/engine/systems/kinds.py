"""The kinds of system. To add one, add its settings to `SystemSettings` and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass

from daq.engine.systems import optics, steam
from daq.engine.systems.part import Part


@dataclass(frozen=True)
class Kind:
    optics: Callable[[Part], None]
    """Sets the apertures, and declares `area`, `ani` and `incident` of the system and its parts."""
    extras: Callable[[Part], None] | None = None
    """Declares tags of its own, once the system has all the common ones."""


KINDS = {
    "trough": Kind(optics.trough),
    "tower": Kind(optics.tower),
    "flat-plate": Kind(optics.flat_plate),
    "process-steam": Kind(optics.trough, steam.declare),
}
