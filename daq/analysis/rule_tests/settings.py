"""The format of a rules file."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from daq.config.base import Duration, Integer, Number, Period, Settings
from daq.core.actions import EngineAction

VERSION = 1


class ActionSettings(Settings):
    at: Duration
    """Time from the start. It takes effect after that scan."""
    do: EngineAction
    """What the operator does."""
    target: str
    """The alarm, group, sensor or hand-entered signal."""
    length: Period | None = Field(None, alias="for")
    """How long a shelf, a substitute or a sensor's removal lasts."""
    value: Number | None = None
    """The value of a substitute or a hand-entered reading."""
    by: str = "tester"
    """Who does it."""
    comment: str = "test"
    """Why."""
    refused: bool = False
    """The test passes only if the action is refused. Otherwise a refusal fails it."""


class ExpectationSettings(Settings):
    at: Duration
    """Time from the start."""
    until: Duration | None = None
    """It must hold at every scan up to and including this time."""
    alarms: dict[str, str] = {}
    """States by name or pattern. `latched` stands for an alarm that waits for its reset."""
    tags: dict[str, str] = {}
    """What each tag or pattern must show: `391.5`, `391.5 +- 0.1`, `> 400`, `good`, `uncertain`, `bad`, or a label."""

    @model_validator(mode="after")
    def _checks_something(self) -> Self:
        if not (self.alarms or self.tags):
            raise ValueError("expect something: give 'alarms' or 'tags'")
        if self.until is not None and self.until < self.at:
            raise ValueError("'until' must not be before 'at'")
        return self

    @property
    def end(self) -> int:
        return self.at if self.until is None else self.until


class CaseSettings(Settings):
    start: str | None = None
    """Date and time of the first scan. Default: about solar noon at the site, on 20 March 2024."""
    scan: Period | None = None
    """Time between rows. Default: the plant's."""
    readings: dict[str, Any] = {}
    """The readings by point or pattern: one reading, or readings by time from the start."""
    actions: list[ActionSettings] = []
    """What operators do."""
    expect: list[ExpectationSettings] = Field(min_length=1)
    """What must be found."""


class RulesSettings(Settings):
    version: Integer = VERSION
    """The format of this file: 1."""
    plant: str
    """The plant file, relative to this one."""
    readings: dict[str, Any] = {}
    """Readings that every test starts from."""
    tests: dict[str, CaseSettings] = Field(min_length=1)
    """The tests, by name. Each begins with a plant that has just started."""

    @field_validator("version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this release reads version {VERSION}, not {version}")
        return version
