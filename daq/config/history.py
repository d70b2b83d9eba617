"""The plant file's `history:` section."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, WithJsonSchema, model_validator

from daq.config.base import Period, Settings

_BYTES = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 2**20, "gib": 2**30, "tib": 2**40}


def _size(value: Any) -> int:
    if isinstance(value, int):
        return value
    found = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?) ?([mgt]i?b)", str(value).strip().lower(), re.ASCII)
    if not found or not float(found[1]):
        raise ValueError(
            f"'{str(value)[:60]}' is not a size; write a number above zero and a unit, as in 500MB or 20GB"
        )
    return round(float(found[1]) * _BYTES[found[2]])


Size = Annotated[int, BeforeValidator(_size), WithJsonSchema({"type": "string", "title": "size"})]


class HistorySettings(Settings):
    """How much the history keeps. With no key set it drops nothing. Acceptance tests are always kept."""

    keep: Period | None = None
    """Keep every row for at least this long, such as `90d`. Coarser roll-ups stay when the rows go."""
    keep_minutes: Period | None = None
    """Keep the minute roll-ups for at least this long. Needs `keep`."""
    keep_hours: Period | None = None
    """Keep the hour roll-ups for at least this long. Needs `keep_minutes`."""
    max_size: Size | None = None
    """Drop the oldest data when the history is larger than this, such as `50GB`."""
    min_free: Size | None = None
    """Drop the oldest data when less than this is free on the disk, such as `2GB`."""

    @model_validator(mode="after")
    def _coarser_data_stays_longer(self) -> Self:
        for finer, coarser in (("keep", "keep_minutes"), ("keep_minutes", "keep_hours")):
            shorter, longer = getattr(self, finer), getattr(self, coarser)
            if longer is not None and (shorter is None or shorter > longer):
                raise ValueError(f"'{coarser}' needs a '{finer}' that is no longer than it")
        return self
