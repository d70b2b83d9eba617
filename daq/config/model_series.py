"""An agreed model's results, as a time series in a file."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from daq.config.base import FileName, Integer, Name, OneOrMore, Settings, UnitName, Where, Zone
from daq.tables.stamps import FIRST_YEAR, LAST_YEAR


class ModelTimeSettings(Settings):
    columns: OneOrMore[str] = []
    """The column or columns that hold the time, by name or by number from 1. Default: found from the file."""
    format: str | None = None
    """The spelling of the columns joined by spaces, such as `%d/%m/%Y %H:%M`. Default: found from the file."""
    timezone: Zone | None = None
    """The time zone of stamps without an offset. Default: an offset in the time column's name, else the site's."""
    stamp: Literal["instant", "start", "end"] = "end"
    """Whether a row is a mean over an interval that ends or starts at its time, or a sample at its time."""
    year: Annotated[Integer, Field(ge=FIRST_YEAR, le=LAST_YEAR)] | None = None
    """The year of stamps that have none."""


class ModelColumnSettings(Settings):
    column: str
    """The column's name, or its number from 1."""
    unit: UnitName | None = None
    """Default: the unit in the file's heading, else that of SAM's output of this name."""


def _as_column(value: object) -> object:
    return {"column": value} if isinstance(value, str) else value


ModelColumn = Annotated[
    ModelColumnSettings, BeforeValidator(_as_column, json_schema_input_type=str | ModelColumnSettings)
]


class ModelSeriesSettings(Settings):
    file: str
    """A CSV file or a spreadsheet, relative to the plant file."""
    time: ModelTimeSettings = ModelTimeSettings.model_construct()
    """Where the time is and how to read it."""
    columns: dict[Name, ModelColumn] = {}
    """The column of each quantity, as in `power: {column: Q, unit: MW}`. SAM's columns are found by their names."""


def model_files(node: object, where: Where = ()) -> Iterator[tuple[Where, str]]:
    """The file of every model and model series at any depth of some settings, with its place."""
    if isinstance(node, ModelSeriesSettings):
        yield (*where, "file"), node.file
    elif isinstance(node, FileName):
        yield where, str(node)
    elif isinstance(node, Settings | dict):
        for key, child in dict(node).items():
            yield from model_files(child, (*where, key))
