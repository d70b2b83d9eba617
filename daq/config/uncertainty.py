"""The `uncertainty` section: systematic standard uncertainties, by tag."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import Discriminator, Tag, model_validator

from daq.config.base import AbsoluteOrRelative, Name, Settings


class UncertaintyParts(Settings):
    """Says which part of an error other sensors share. Each is an amount in the standard unit, or a share (`1%`)."""

    independent: AbsoluteOrRelative | None = None
    """The part that is this sensor's alone, even among redundant ones: they were calibrated at different labs."""
    shared: AbsoluteOrRelative | None = None
    """The part that is the same for all sensors of one calibration."""
    calibration: Name | None = None
    """Names that calibration, so that several entries can share it. Default: the tags of this entry share it."""

    @model_validator(mode="after")
    def _has_a_part(self) -> Self:
        if self.shared is None and (self.independent is None or self.calibration):
            raise ValueError("'calibration' needs 'shared'" if self.calibration else "give 'independent' or 'shared'")
        return self


def _form(value: Any) -> str:
    return "(parts)" if isinstance(value, dict | UncertaintyParts) else "(amount)"


UncertaintySettings: TypeAlias = Annotated[
    Annotated[AbsoluteOrRelative, Tag("(amount)")] | Annotated[UncertaintyParts, Tag("(parts)")], Discriminator(_form)
]
