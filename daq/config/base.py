"""The building blocks of the plant file's schema, for its sections and for drivers.

Every YAML scalar arrives as text and the field's type decides what it means, so `no`, `08` and `12:30` hold no traps.
A field's docstring is its entry in the reference and in the JSON Schema.
"""

import math
import os
import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, TypeAlias, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator, WithJsonSchema

from daq.core.errors import InputError, suggest
from daq.core.tags import MAX_TAG_LENGTH, NAME, TAG
from daq.core.times import parse_duration
from daq.core.units import parse_unit

ENVIRONMENT_VARIABLE = re.compile(r"(?<!\$)\$\{(\w+)\}")
SECRET_KEY = re.compile(r"(^|_)(token|password|secret|hash)$")
"""A key that fits must have the type `Secret`. Its value is kept out of messages and of stored plant files."""

Where: TypeAlias = tuple[str | int, ...]
"""A place in the plant file, as the keys and list positions that lead to it."""


class Settings(BaseModel):
    """One mapping of the plant file. Unknown keys are mistakes. A key's docstring describes it in the schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=False, defer_build=True)


def _number(value: Any) -> float:
    text = str(value).strip().replace("−", "-")
    try:
        number = float(int(text, 16)) if re.match(r"-?0[xX]", text) else float(text)
    except (ValueError, OverflowError):
        comma = re.fullmatch(r"[-+]?[\d.]+,[\d,.]+", text)
        hint = "; use a decimal point and no thousands separator" if comma else ""
        raise ValueError(f"expected a number, found '{text[:60]}'{hint}") from None
    if not math.isfinite(number):
        raise ValueError(f"expected a finite number, found '{text}'")
    return number


def _integer(value: Any) -> int:
    text = str(value).strip()
    if re.fullmatch(r"[-+]?0[xX][0-9a-fA-F]{1,16}", text):
        return int(text, 16)
    if re.fullmatch(r"[-+]?\d{1,20}(\.0*)?", text):
        return int(text.partition(".")[0])
    raise ValueError(f"expected a whole number, found '{text[:60]}'")


def _duration(value: Any) -> int:
    if isinstance(value, int):
        return value
    try:
        return 0 if value == "0" else parse_duration(str(value))
    except InputError as error:
        raise ValueError(str(error)) from None


def _positive_duration(duration: int) -> int:
    if duration <= 0:
        raise ValueError("must be longer than zero")
    return duration


def _name(text: str) -> str:
    if not NAME.fullmatch(text) or len(text) > MAX_TAG_LENGTH:
        raise ValueError(f"{text[:60]!r} is not a name: use up to {MAX_TAG_LENGTH} letters, digits and underscores")
    return text


def _tag(text: str) -> str:
    if not TAG.fullmatch(text) or len(text) > MAX_TAG_LENGTH:
        raise ValueError(
            f"{text[:60]!r} is not a tag: use up to {MAX_TAG_LENGTH} letters, digits and underscores, joined by dots"
        )
    return text


def _unit(text: str) -> str:
    try:
        parse_unit(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    return text


def _zone(value: Any) -> tzinfo:
    if isinstance(value, tzinfo):
        return value
    text = str(value).strip()
    if found := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d{1,2})(?::?([0-5]\d))?", text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        if offset <= timedelta(hours=14):
            return timezone(offset if found[1] == "+" else -offset)
    try:
        return ZoneInfo("UTC" if text.upper() in ("UTC", "Z") else text)
    except (KeyError, ValueError, OSError):
        hint = suggest(text, available_timezones()) or "; write a name such as Europe/Madrid or an offset such as UTC-8"
        raise ValueError(f"unknown time zone '{text}'{hint}") from None


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("write the lower limit first, then a higher one")
    return limits


@dataclass(frozen=True)
class Amount:
    """An absolute amount (`1.5`) or a share of the reading (`2%`, held as 0.02)."""

    value: float
    relative: bool = False

    def __str__(self) -> str:
        return f"{self.value * 100:g}%" if self.relative else f"{self.value:g}"


def _amount(value: Any) -> Amount:
    if isinstance(value, Amount):
        return value
    text = str(value).strip()
    amount = Amount(_number(text[:-1]) / 100, True) if text.endswith("%") else Amount(_number(text))
    if amount.value < 0:
        raise ValueError("must not be negative")
    return amount


class FileName(str):
    """A file beside the plant file. The loader reads it into `Plant.files`, so a history keeps it too."""


class SecretText:
    """A password or token. `${NAME}` in it is read from the environment only when it is needed."""

    def __init__(self, text: Any) -> None:
        if not isinstance(text, str | SecretText):
            raise ValueError("expected text")
        self._text: str = text if isinstance(text, str) else text._text

    def reveal(self) -> str:
        if unset := self.unset():
            raise InputError(f"the environment variable {unset[0]} is not set")
        return ENVIRONMENT_VARIABLE.sub(lambda found: os.environ[found[1]], self._text)

    def unset(self) -> list[str]:
        return [name for name in ENVIRONMENT_VARIABLE.findall(self._text) if name not in os.environ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SecretText) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return "<secret>"


def _schema(*types: str, title: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types) if len(types) > 1 else types[0], "title": title})


T = TypeVar("T")

Number = Annotated[float, BeforeValidator(_number)]
Integer = Annotated[int, BeforeValidator(_integer)]
Duration = Annotated[int, BeforeValidator(_duration), _schema("string", title="duration")]
"""Nanoseconds. Write a default as `5 * SECOND`."""
Period = Annotated[Duration, AfterValidator(_positive_duration)]
Name = Annotated[str, AfterValidator(_name)]
Tag = Annotated[str, AfterValidator(_tag), _schema("string", title="tag")]
Formula = Annotated[str, _schema("string", "number", title="formula")]
"""A tag, a number or an expression. The engine parses it and reports its mistakes."""
File = Annotated[str, AfterValidator(FileName), _schema("string", title="file")]
UnitName = Annotated[str, AfterValidator(_unit), _schema("string", title="unit")]
Zone = Annotated[tzinfo, PlainValidator(_zone), _schema("string", title="time zone")]
Limits = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
AbsoluteOrRelative = Annotated[Amount, PlainValidator(_amount), _schema("number", "string", title="number or %")]
Share = Annotated[
    float, BeforeValidator(lambda value: _amount(value).value), _schema("number", "string", title="share")
]
"""`5%` or `0.05`, held as 0.05."""
Secret = Annotated[SecretText, PlainValidator(SecretText), _schema("string", title="secret")]
OneOrMore = Annotated[list[T], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
