"""The building blocks of what routes take and give. The OpenAPI description is made from these types."""

import re
from decimal import Decimal
from typing import Annotated, Any, NotRequired, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
    with_config,
)
from typing_extensions import TypedDict

from daq.config.web import person_name
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.times import MILLISECOND, SECOND, iso, parse_duration, parse_time

MAX_COMMENT_LENGTH = 2000
_TIMES_IN_DETAILS = ("at", "until", "start", "end")


class RequestModel(BaseModel):
    """A request's body or query. An unknown key is a mistake, and null is the same as leaving a key out."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        return {key: value for key, value in data.items() if value is not None} if isinstance(data, dict) else data


@with_config(ConfigDict(use_attribute_docstrings=True))
class Shape(TypedDict):
    """An answer, or a part of one."""


def _time(value: Any, info: ValidationInfo) -> int:
    text = str(value).strip()
    if re.fullmatch(r"[0-9]{9,10}(\.[0-9]+)?", text) and float(text) < 9e9:
        return int(Decimal(text) * SECOND) // 1000 * 1000
    try:
        # In a query, a plus sign that was not escaped arrives as a space.
        return parse_time(re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", text[:60]), (info.context or {})["zone"])
    except InputError as error:
        raise ValueError(str(error)) from None


def _length(value: Any) -> int:
    try:
        length = parse_duration(str(value)[:60])
    except InputError as error:
        raise ValueError(str(error)) from None
    if length < MILLISECOND:
        raise ValueError("must be at least 1ms")
    return length


def split_words(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


_TIME_SCHEMA = {"type": ["string", "number"], "title": "ISO 8601 (without an offset: site time) or seconds since 1970"}

Time = Annotated[int, PlainValidator(_time), WithJsonSchema(_TIME_SCHEMA)]
"""Held in nanoseconds."""
Length = Annotated[int, PlainValidator(_length), WithJsonSchema({"type": "string", "title": "such as 30min or 2h"})]
"""Held in nanoseconds."""
Words = Annotated[list[str], BeforeValidator(split_words)]
"""Separated by commas in a query."""
Comment = Annotated[str, Field(max_length=MAX_COMMENT_LENGTH)]
Label = Annotated[str, AfterValidator(person_name)]
"""One short line."""
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Stamp = Annotated[str, WithJsonSchema({"type": "string", "format": "date-time"})]


def stamp(moment: int | None) -> str | None:
    return None if moment is None else iso(moment)


class ActionBody(RequestModel):
    """Who does it, and why."""

    by: str = ""
    """Who does it. Required where no users are configured; otherwise the user's own name is journalled."""
    comment: Comment = ""


class LastingBody(ActionBody):
    """An action that ends by itself."""

    length: Length | None = Field(default=None, alias="for")
    """How long it lasts. Give this or `until`."""
    until: Time | None = None

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if (self.length is None) == (self.until is None):
            raise ValueError("say when it ends, with either 'for' (such as \"2h\") or 'until'")
        return self

    def end(self, now: int) -> int:
        if self.length is None:
            return self.until or 0
        # A little early, so that the longest time that is allowed is not refused for a millisecond.
        return now + self.length if self.length < 10 * SECOND else (now - SECOND // 10) // SECOND * SECOND + self.length


class PeriodQuery(RequestModel):
    start: Time | None = Field(default=None, alias="from")
    end: Time | None = Field(default=None, alias="to")
    last: Length | None = None
    """A length of time in place of `from`: this long before `to`, or before now."""

    @model_validator(mode="after")
    def _in_order(self, info: ValidationInfo) -> Self:
        if self.start is not None and self.end is not None and self.start > self.end:
            zone = (info.context or {})["zone"]
            raise ValueError(f"'from' ({iso(self.start, zone)}) is after 'to' ({iso(self.end, zone)})")
        return self

    def period(self, now: int) -> tuple[int | None, int | None]:
        """The period as the history takes it, so that what is stamped exactly at `from` is included."""
        if self.last is not None:
            if self.start is not None:
                raise InputError("give either 'from' or 'last'")
            return max((now if self.end is None else self.end) - self.last, 0), self.end
        return None if self.start is None else self.start - 1, self.end


class JournalEntry(Shape):
    """Something that happened, or that somebody did."""

    time: Stamp
    kind: str
    """An event's kind: `alarm`, `link`, `sensor`, `daemon`... An action's is a noun and a verb: `alarm.ack`."""
    action: bool
    subject: str
    by: str
    comment: str
    details: dict[str, Any]
    """They depend on the kind. An alarm's event has `state`, `previous`, `priority` and `description`."""


def journal_entry(entry: Event | Action) -> JournalEntry:
    # A period that includes its start is stored as beginning one nanosecond earlier.
    details = {
        key: iso(value + 1 if value % 1000 == 999 else value) if key in _TIMES_IN_DETAILS and _is_time(value) else value
        for key, value in entry.details.items()
    }
    if isinstance(entry, Action):
        subject, by, comment = entry.target, entry.by, entry.comment
    else:
        subject, by, comment = entry.subject, details.pop("by", ""), details.pop("comment", "")
    return JournalEntry(
        time=iso(entry.time),
        kind=entry.kind,
        action=isinstance(entry, Action),
        subject=subject,
        by=by,
        comment=comment,
        details=details,
    )


def _is_time(value: Any) -> bool:
    return type(value) is int and abs(value) < 2**63


class Outcome(Shape):
    """The action is on disk."""

    by: str
    """The name under which it was journalled."""
    events: list[JournalEntry]
    """What it changed."""
    warning: NotRequired[str]
    """What it could not change."""


class Problem(Shape):
    error: str
    """What went wrong, in words that can be shown to the user."""
