"""The keys of a `trough` system."""

from typing import Literal

from daq.config.systems import LineFocusSettings


class TroughSettings(LineFocusSettings):
    kind: Literal["trough"]
    """A parabolic-trough field."""
