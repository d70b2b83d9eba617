"""The plant file's `fluids` section: a site's own heat-transfer fluids."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.polynomial import polynomial
from pydantic import BeforeValidator, Field, model_validator

from daq.config.base import Limits, Number, Settings, UnitName, Where
from daq.config.property_tables import PropertyTable, read_property_table
from daq.config.sources import PlanContext
from daq.core.errors import FileMistakes
from daq.core.units import TEMPERATURE, Unit, describe, parse_unit
from daq.physics.curves import Curve, Polynomial, Table
from daq.physics.fluids import Fluid, Liquid

DEFAULT_RANGE = (-40.0, 600.0)
MAX_COEFFICIENTS = 12
MAX_POINTS = 10_000

_TEMPERATURES = (-273.15, 3000.0)
# Standard unit, the values that real fluids have (liquid lead's cp to hydrogen's), and the usual wrong unit.
_PROPERTIES = {
    "cp": ("J/(kgK)", (100.0, 20_000.0), "kJ/(kg K)"),
    "density": ("kg/m3", (0.01, 20_000.0), "g/cm3"),
}
_LIGHTEST_LIQUID = 20.0
_HOTTEST_FIRST_ROW = 600.0
"""A table that starts above this has its columns swapped: chloride salts, the hottest in use, melt below it."""


class PropertySettings(Settings):
    """A property against temperature. Give one of `polynomial`, `table` and `file`."""

    polynomial: Annotated[list[Number], Field(min_length=1, max_length=MAX_COEFFICIENTS)] | None = None
    """Coefficients, constant term first."""
    table: Annotated[list[tuple[Number, Number]], Field(max_length=MAX_POINTS)] | None = None
    """Pairs of [temperature, value], joined by straight lines and held at the ends."""
    file: str | None = None
    """Such a table as a CSV file or spreadsheet, relative to the plant file."""
    columns: tuple[str, str] | None = None
    """The file's temperature and value columns, by name or by number from 1. Needed if it has more than two."""
    unit: UnitName | None = None
    """The unit of the values, such as kJ/(kg K). By default the file's, or J/(kg K) for cp and kg/m3 for density."""
    temperature_unit: UnitName | None = None
    """The unit of the table's temperatures, or of the polynomial's variable. By default the file's, or degC."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.polynomial, self.table, self.file)) != 1:
            raise ValueError("give exactly one of 'polynomial', 'table' and 'file'")
        if self.columns and self.file is None:
            raise ValueError("'columns' goes with 'file'")
        return self


def _spell_out(value: Any) -> Any:
    if isinstance(value, dict | PropertySettings):
        return value
    if not isinstance(value, list | tuple):
        return {"polynomial": [value]}
    return {"table" if value and isinstance(value[0], list | tuple) else "polynomial": value}


Property = Annotated[
    PropertySettings,
    BeforeValidator(
        _spell_out, json_schema_input_type=float | list[float] | list[tuple[float, float]] | PropertySettings
    ),
]


class FluidSettings(Settings):
    """A liquid whose properties depend on temperature alone."""

    cp: Property
    """Heat capacity in J/(kg K): a number, a polynomial in degC with the constant term first, a list of
    [temperature, value] pairs, or a mapping that names a file or a unit."""
    density: Property | None = None
    """Density in kg/m3, in the same forms. Needed only with a volume flow."""
    range: Limits | None = None
    """Where the properties hold, in degC. By default -40 to 600 for a polynomial, and a table's own span."""
    freezing_point: Number | None = None
    """The freezing point, in degC."""
    max_temperature: Number | None = None
    """The highest temperature that the fluid is meant for, in degC."""


def build_fluid(name: str, settings: FluidSettings, context: PlanContext) -> Fluid | None:
    """None once its mistakes are reported."""
    where: Where = ("fluids", name)
    given = {key: form for key, form in (("cp", settings.cp), ("density", settings.density)) if form}
    mistakes = _mistakes(settings)
    for keys, message in mistakes.items():
        context.mistake((*where, *keys), message)
    valid = None if ("range",) in mistakes else settings.range
    curves = {key: _curve(key, form, valid, (*where, key), context) for key, form in given.items()}
    if mistakes or curves["cp"] is None or None in curves.values():
        return None
    files = dict.fromkeys(form.file for form in given.values() if form.file)
    return Liquid(
        name=name,
        source="The plant file" + (f" ({'; '.join(files)})" if files else ""),
        freezing_point=settings.freezing_point,
        max_temperature=settings.max_temperature,
        cp_curve=curves["cp"],
        density_curve=curves.get("density"),
    )


def _mistakes(settings: FluidSettings) -> dict[Where, str]:
    mistakes: dict[Where, str] = {}
    if settings.range and not _TEMPERATURES[0] <= settings.range[0] < settings.range[1] <= _TEMPERATURES[1]:
        mistakes["range",] = f"the range must lie within {_TEMPERATURES[0]:g} to {_TEMPERATURES[1]:g} degC"
    freezing, hottest = settings.freezing_point, settings.max_temperature
    if freezing is not None and hottest is not None and freezing >= hottest:
        mistakes["freezing_point",] = "the freezing point must lie below max_temperature"
    return mistakes


def _curve(
    key: str, form: PropertySettings, valid: tuple[float, float] | None, where: Where, context: PlanContext
) -> Curve | None:
    table = PropertyTable(form.table or [])
    try:
        if form.file is not None:
            if (content := context.read_file((*where, "file"), form.file)) is None:
                return None
            table = read_property_table(content, form.file, form.columns)
        unit = _unit(form.unit, table.unit, _PROPERTIES[key][0])
        scale = _unit(form.temperature_unit, table.temperature_unit, TEMPERATURE)
        with np.errstate(all="ignore"):
            curve: Curve
            if form.polynomial:
                curve = _polynomial(form.polynomial, unit, scale, valid or DEFAULT_RANGE)
            else:
                curve = _table(table.points, unit, scale, valid)
            _check_plausible(key, curve, form, unit_given=bool(form.unit or table.unit), range_given=bool(valid))
    except FileMistakes as error:
        for mistake in error.mistakes:
            context.mistake(where, str(mistake))
    except ValueError as error:
        context.mistake(where, f"{form.file}: {error}" if form.file else str(error))
    else:
        return curve
    return None


def _unit(given: str | None, in_file: str | None, standard: str) -> Unit:
    unit = parse_unit(given or in_file or standard)
    if given and in_file and unit != parse_unit(in_file):
        raise ValueError(f"the table's heading says {in_file}, but the plant file says {given}")
    if unit.standard != standard:
        raise ValueError(f"expected a unit of {describe(standard)}, found '{given or in_file}'")
    return unit


def _polynomial(coefficients: list[float], unit: Unit, scale: Unit, valid: tuple[float, float]) -> Polynomial:
    variable = polynomial.Polynomial([-scale.offset / scale.gain, 1 / scale.gain])
    in_celsius = polynomial.Polynomial(coefficients)(variable)
    return Polynomial(tuple(float(coefficient) * unit.gain for coefficient in in_celsius.coef), valid)


def _table(points: list[tuple[float, float]], unit: Unit, scale: Unit, valid: tuple[float, float] | None) -> Table:
    if len(points) > MAX_POINTS:
        raise ValueError(f"a table may have up to {MAX_POINTS} rows")
    by_temperature: dict[float, float] = {}
    for t, value in points:
        if by_temperature.setdefault(t, value) != value:
            raise ValueError(f"the temperature {t:g} has two values, {by_temperature[t]:g} and {value:g}")
    if len(by_temperature) < 2:
        raise ValueError("a table needs at least two temperatures; for a constant, write just the number")
    rows = sorted((t * scale.gain + scale.offset, value * unit.gain) for t, value in by_temperature.items())
    table = Table(*zip(*rows, strict=True))
    low, high = table.range
    if not _TEMPERATURES[0] <= low <= _HOTTEST_FIRST_ROW or high > _TEMPERATURES[1]:
        raise ValueError(f"the temperatures run from {low:g} to {high:g} degC; the temperature comes first in a pair")
    return _cut(table, valid) if valid else table


def _cut(table: Table, valid: tuple[float, float]) -> Table:
    low, high = max(table.range[0], valid[0]), min(table.range[1], valid[1])
    if low >= high:
        raise ValueError(f"the table ({table.range[0]:g} to {table.range[1]:g} degC) lies outside the fluid's range")
    temperatures = (low, *(t for t in table.temperatures if low < t < high), high)
    return Table(temperatures, tuple(table(temperatures).tolist()))


def _check_plausible(key: str, curve: Curve, form: PropertySettings, unit_given: bool, range_given: bool) -> None:
    standard, (lowest, highest), thousandfold = _PROPERTIES[key]
    least, greatest = curve.extremes()
    found = (
        f"{key} runs from {least:.5g} to {greatest:.5g} {standard} over {curve.range[0]:g} to {curve.range[1]:g} degC"
    )
    advice = ""
    if isinstance(curve, Polynomial):
        advice = "; the constant term comes first" + ("" if range_given else ", and 'range' says where it holds")
    if not least > 0:
        raise ValueError(f"{found}, but must be positive{advice}")
    # A gas may be that light, but then its unit has to say so.
    if not unit_given and greatest < (_LIGHTEST_LIQUID if key == "density" else lowest):
        written = "file: ..." if form.file else "table: [...]" if form.table else "polynomial: [...]"
        raise ValueError(f"{found}, which looks like {thousandfold}; write {key}: {{{written}, unit: {thousandfold}}}")
    if least < lowest or greatest > highest:
        raise ValueError(f"{found}, which no heat-transfer fluid does; check the unit{advice}")
