"""The `signals` section."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema, model_validator

from daq.config.base import (
    AbsoluteOrRelative,
    Amount,
    Formula,
    Limits,
    Number,
    OneOrMore,
    Period,
    Settings,
    Tag,
    UnitName,
)
from daq.core.tags import MAX_TAG_LENGTH, TAG

Rule: TypeAlias = Literal["vote", "median", "mean", "trimmed", "highest", "lowest", "first", "along-flow"]


def _tag_or_pattern(text: str) -> str:
    if not TAG.fullmatch(text.replace("*", "_")) or len(text) > MAX_TAG_LENGTH:
        raise ValueError(f"{text[:60]!r} is neither a tag nor a pattern such as loop_*.outlet")
    return text


def _one_of_each(amounts: list[Amount]) -> list[Amount]:
    if not amounts or len({amount.relative for amount in amounts}) < len(amounts):
        raise ValueError("write a share (5%), an amount (2) or one of each ([5%, 2])")
    return amounts


def _is_word(value: Any, *words: str) -> bool:
    return isinstance(value, str | bool) and str(value).lower() in words


Tags = OneOrMore[Annotated[str, AfterValidator(_tag_or_pattern), WithJsonSchema({"type": "string", "title": "tag"})]]
Tolerance = Annotated[OneOrMore[AbsoluteOrRelative], AfterValidator(_one_of_each)]
NumberOrOff = Annotated[
    Number | None,
    BeforeValidator(lambda value: None if _is_word(value, "off", "false", "no") else value),
    WithJsonSchema({"type": ["number", "string", "boolean"], "title": "number or off"}),
]


class ManualSettings(Settings):
    default: Number | None = None
    """Stands in, as uncertain, while no entry is valid. Without it the signal is bad then."""
    range: Limits | None = None
    """An entry outside these limits is refused."""
    valid_for: Period | None = None
    """How long an entry stays valid. Default: until the next."""

    @model_validator(mode="after")
    def _default_in_range(self) -> Self:
        if self.range and self.default is not None and not self.range[0] <= self.default <= self.range[1]:
            raise ValueError("'default' lies outside 'range'")
        return self


def _manual(value: Any) -> Any:
    return {} if _is_word(value, "true", "yes") else None if _is_word(value, "false", "no") else value


Manual = Annotated[ManualSettings | None, BeforeValidator(_manual, json_schema_input_type=bool | ManualSettings)]


class SignalSettings(Settings):
    formula: Formula | None = None
    """An expression over tags."""
    select: Rule | None = None
    """How to choose between the sensors in `of`."""
    of: Tags = []
    """Tags, or patterns with `*`. For `vote` and `first` in order of preference; for `along-flow` upstream first."""
    tolerance: Tolerance | None = None
    """How far a sensor may lie from the middle: `5%`, `2`, or the larger of `[5%, 2]`. `vote` defaults to 5%."""
    weights: Tags = []
    """The weights for `mean`: one tag per sensor to weigh it by, such as its flow."""
    night_limit: NumberOrOff = None
    """A sensor above this before sunrise is out for the day. Default: 50 for a `vote` of three or more radiometers."""
    rescale: Tags = []
    """Parts that should sum to this signal. Each is published under it, scaled so that they do."""
    manual: Manual = None
    """The value is entered by hand, as a mirror's cleanliness is. Write `true`, or the keys below."""
    unit: UnitName | None = None
    """What the formula gives, where that does not follow from its tags. It is converted to the standard unit."""
    was: OneOrMore[Tag] = []
    """Its earlier name, or a list. Exports, trends, totals and recalculations treat them as one series."""
    description: str = ""
    """Shown beside the tag."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.formula, self.select, self.manual)) != 1:
            raise ValueError("give exactly one of 'formula', 'select' and 'manual'")
        if self.select and not self.of:
            raise ValueError("'of' is missing")
        stray = [key for key in ("of", "tolerance", "weights", "night_limit") if key in self.model_fields_set]
        if stray and not self.select:
            raise ValueError(f"'{stray[0]}' goes with 'select'")
        if self.weights and self.select != "mean":
            raise ValueError("'weights' goes with 'select: mean'")
        return self
