"""The `prices` section."""

from typing import Annotated

from pydantic import Field

from daq.config.base import Number, Settings
from daq.config.sections import Section

Price = Annotated[Number, Field(gt=0)]


class PriceSettings(Settings):
    currency: str = Field(default="", max_length=10)
    """Shown beside each sum of money, such as `EUR`."""
    heat_per_mwh: Price | None = None
    """What a MWh of the field's heat is worth. For a power plant: the price of electricity times the net efficiency."""
    wash_per_m2: Price | None = None
    """What it costs to wash one m2 of aperture once."""


PRICES = Section[PriceSettings](
    "prices", PriceSettings, PriceSettings, "What heat and washing cost, for the performance report."
)
