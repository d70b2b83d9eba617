"""The `site` section."""

import re
from datetime import UTC

from pydantic import Field, field_validator

from daq.config.base import Number, Settings, Zone


class SiteSettings(Settings):
    name: str = Field(min_length=1, max_length=100)
    """Labels this daemon's data in databases, messages and reports."""
    latitude: Number = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: Number = Field(ge=-180, le=180)
    """Degrees east; west is negative."""
    elevation: Number = Field(default=0.0, ge=-500, le=9000)
    """Metres above sea level."""
    timezone: Zone = Field(default_factory=lambda: UTC)
    """Sets where a day ends, and how times are shown. Default: UTC."""

    @field_validator("name")
    @classmethod
    def _writable_everywhere(cls, name: str) -> str:
        if re.search(r"[\\\x00-\x1f\x7f-\x9f\u2028\u2029]", name) or not name.strip():
            raise ValueError("must not be blank or hold a backslash or a control character, which databases refuse")
        return name.strip()
