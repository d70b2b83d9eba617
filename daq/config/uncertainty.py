"""The `uncertainty` section."""

from typing import TypeAlias

from daq.config.base import AbsoluteOrRelative

UncertaintySettings: TypeAlias = AbsoluteOrRelative
