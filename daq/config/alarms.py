"""The `alarms` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.config.base import Duration, Formula, Name, Number, OneOrMore, Period, Settings
from daq.core.alarms import LONGEST_SHELF, Priority

NotNegative = Annotated[Number, Field(ge=0)]


class AlarmSettings(Settings):
    when: Formula | None = None
    """The condition, as any formula. For a limit, a deviation or a rate, use `of` or `each` instead."""
    clear: Formula | None = None
    """What must hold as well before the alarm clears. Default: it clears once its condition is false."""
    of: Formula | None = None
    """The value that `above`, `below` or `beyond` limits."""
    each: str | None = None
    """A pattern in place of `of`, such as `field.loop_*.outlet`. Each tag gets an alarm, named like `NAME.loop_07`."""
    reference: Formula | None = Field(None, alias="from")
    """Makes it a deviation alarm: the limits apply to the value less this."""
    per: Period | None = None
    """Makes it a rate alarm: the limits apply to the change in this time, from a line fitted over that time."""
    above: Formula | None = None
    """The high limit, in the standard unit."""
    below: Formula | None = None
    """The low limit, in the standard unit."""
    beyond: Formula | None = None
    """A limit in both directions from zero."""
    deadband: NotNegative = 0.0
    """How far the value must come back past the limit to clear the alarm."""
    on_delay: Duration = Field(0, alias="for")
    """How long the condition must last before the alarm is raised."""
    clear_for: Duration = 0
    """How long it must be known to have gone before the alarm clears."""
    suppress: Formula | None = None
    """A plant state in which the alarm means nothing, such as `not pump_running`."""
    latch: bool = False
    """Keeps the alarm on after the condition has gone, until an operator resets it."""
    priority: Priority = "medium"
    """How urgent it is."""
    description: str = ""
    """What is wrong. Default: the condition."""
    action: str = ""
    """What the operator should do."""
    group: OneOrMore[Name] = []
    """Names under which it can be acknowledged or shelved together with others."""
    longest_shelf: Duration = LONGEST_SHELF
    """The longest time for which it may be shelved at once. `0` forbids shelving."""

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        if sum(key is not None for key in (self.when, self.of, self.each)) != 1:
            raise ValueError("give exactly one of 'when' (a formula), 'of' (a value) and 'each' (a pattern)")
        limits = {"above": self.above, "below": self.below, "beyond": self.beyond}
        if self.when is not None:
            others = limits | {"from": self.reference, "per": self.per, "deadband": self.deadband or None}
            if given := [key for key, value in others.items() if value is not None]:
                hint = "; with 'when', write a 'clear' condition" if given[0] == "deadband" else ", not with 'when'"
                raise ValueError(f"'{given[0]}' goes with 'of' or 'each'{hint}")
        elif all(limit is None for limit in limits.values()):
            raise ValueError("give a limit: 'above', 'below' or 'beyond'")
        elif self.beyond is not None and (self.above, self.below) != (None, None):
            raise ValueError("'beyond' sets both limits; leave out 'above' and 'below'")
        return self
