"""Reads an agreed model's time series, and gives its values for any intervals without changing its energy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.config.model_series import ModelSeriesSettings
from daq.config.plant import Plant
from daq.core import units
from daq.core.arrays import Floats, Ints
from daq.core.block import Block
from daq.core.errors import FileMistakes, InputError
from daq.core.quality import is_usable
from daq.core.times import HOUR
from daq.tables import SeriesOptions, SpanRule, TimeOptions, read_series
from daq.tables.planning import inspect
from daq.tables.streams import Origin

# The units of SAM's outputs for troughs and towers, which a file of them need not state.
_SAM_UNITS = {
    "MW": "Q_thermal q_dot_htf_sf_out q_inc_sf_tot qinc_costh q_sf_inc q_dot_rec_inc q_dot_rec_abs q_thermal_loss "
    "q_dot_rec_thermal_loss q_piping_losses q_dot_piping_loss q_startup q_dot_pc_startup q_dot_freeze_prot q_ch_tes "
    "q_dc_tes q_pb tank_losses q_heater q_tes_heater e_dot_field_int_energy P_cycle P_out_net P_fixed P_tower_pump "
    "P_cooling_tower_tot P_plant_balance_tot pparasi cycle_htf_pump_power tes_htf_pump_power W_dot_field_pump "
    "W_dot_sca_track",
    "kW": "gen",
    "MWh": "e_ch_tes",
    "W/m2": "beam",
    "m/s": "wspd",
    "degC": "tdry twet T_rec_in T_rec_out T_field_cold_in T_field_hot_out T_tes_cold T_tes_hot T_pc_in T_pc_out",
    "kg/s": "m_dot_rec m_dot_field_delivered m_dot_pc m_dot_loop",
    "deg": "solzen solaz solazi Theta_ave",
}
_SAM_UNIT_OF = {name: unit for unit, names in _SAM_UNITS.items() for name in names.split()}


@dataclass(frozen=True, eq=False)
class Curve:
    """One quantity in its standard unit: a mean for each interval `starts < time <= ends`, NaN where it has none."""

    column: str
    starts: Ints
    ends: Ints
    values: Floats

    def means(self, starts: Ints, ends: Ints, *, steps: bool = False) -> Floats:
        """The mean over each of any intervals; NaN for one that the model does not wholly cover.

        Within each of the model's intervals the value follows a straight line through its mean, so the energy stays
        exactly the model's. The line never leaves the range of its neighbours, and never changes sign. With `steps`
        it is level, as suits an efficiency.
        """
        starts, ends = np.asarray(starts, np.int64), np.asarray(ends, np.int64)
        slopes = np.zeros(len(self.values)) if steps else self._slopes()
        (first, before, within, covered), (last, until, beyond, reached) = (
            self._up_to(times, slopes, side) for times, side in ((starts, 0), (ends, 1))
        )
        # Within one of the model's intervals the long sums would only add rounding, and a zero must stay zero.
        integral = np.where(first == last, 0, until - before) + beyond - within
        whole = (reached - covered == ends - starts) & (ends > starts)
        return np.where(whole, integral / np.maximum(ends - starts, 1), np.nan)

    def energies(self, starts: Ints, ends: Ints) -> Floats:
        """The same times the hours of each interval: kW gives kWh."""
        return self.means(starts, ends) * (np.asarray(ends) - np.asarray(starts)) / HOUR

    def _slopes(self) -> Floats:
        """Van Leer's monotonised central slopes, per nanosecond."""
        values, lengths = self.values, self.ends - self.starts
        rises = np.where(self.starts[1:] == self.ends[:-1], np.diff(values), np.nan)
        left, right = np.append(np.nan, rises), np.append(rises, np.nan)
        middles = self.starts - self.starts[0] + lengths / 2
        across = np.append(middles[1:], np.nan) - np.append(np.nan, middles[:-1])
        most = 2 * np.minimum.reduce([np.abs(left), np.abs(right), np.abs(values)]) / lengths
        return np.where(left * right > 0, np.clip((left + right) / across, -most, most), 0.0)

    def _up_to(self, times: Ints, slopes: Floats, closing: int) -> tuple[Ints, Floats, Floats, Ints]:
        """Each time's interval, the integral before it and within it, and the time covered so far."""
        lengths, known = self.ends - self.starts, np.isfinite(self.values)
        values = np.where(known, self.values, 0)
        row = np.searchsorted(self.ends, times, "left" if closing else "right").clip(max=len(lengths) - 1)
        into = (times - self.starts[row]).clip(0, lengths[row])
        within = into * (values[row] + slopes[row] * (into - lengths[row]) / 2)
        before, covered = (np.append(0, np.cumsum(sizes))[row] for sizes in (values * lengths, known * lengths))
        return row, before, within, covered + known[row] * into


class ModelSeries:
    """Every error is an `InputError` that names the file."""

    def __init__(self, settings: ModelSeriesSettings, plant: Plant, content: bytes | None = None) -> None:
        """`content` stands in for the file, as when a test has frozen its plan."""
        self.settings, self.file = settings, settings.file
        self.content = plant.files[settings.file] if content is None else content
        time = settings.time
        self._options = SeriesOptions(
            TimeOptions(tuple(time.columns), time.format, time.timezone, plant.site.timezone, time.year),
            SpanRule(time.stamp),
        )
        self._header = inspect(Origin(self.file, self.content, None, None), self._options)[0].header
        if not self._header.width:
            raise InputError(f"{self.file}: the file is empty")

    def has(self, quantity: str, usual: Sequence[str] = ()) -> bool:
        return quantity in self.settings.columns or any(map(self._header.matches, usual))

    def curve(self, quantity: str, unit: str, usual: Sequence[str] = ()) -> Curve:
        """The column that `columns` gives for a quantity, or else the first of the `usual` names that the file has.

        `unit` is the standard unit that is wanted. A column of energy per interval serves as power.
        """
        given = self.settings.columns.get(quantity)
        name = given.column if given else next((name for name in usual if self._header.matches(name)), None)
        if name is None:
            raise InputError(
                f"{self.file}: no column is known to hold '{quantity}'; name it under the model's "
                f"'columns', as in {quantity}: {{column: NAME{f', unit: {unit}' if unit else ''}}}"
            )
        index = self._header.index(name)
        label = self._header.names[index] or name
        found = units.parse_unit(given.unit) if given and given.unit else self._stated_unit(index)
        block = self._read(quantity, name)
        values, quality = block.column(quantity)
        values = np.where(is_usable(quality), values, np.nan)
        if self.settings.time.stamp == "instant":
            values = (np.append(np.nan, values[:-1]) + values) / 2
        timed = block.spans > 0
        if not timed.any():
            raise InputError(f"{self.file}: a model series needs at least two rows")
        ends, lengths = block.times[timed], block.spans[timed]
        if self.settings.time.stamp == "end":
            # A mean must not be stretched over rows that are missing before it.
            usual = np.sort(lengths)[(len(lengths) - 1) // 2]
            lengths = np.where(lengths % usual == 0, usual, lengths)
        return Curve(label, ends - lengths, ends, self._converted(values[timed], lengths, label, found, unit))

    def _read(self, quantity: str, column: str | int) -> Block:
        try:
            return read_series(self.content, self.file, {quantity: column}, self._options)
        except FileMistakes as error:
            # The reader words its faults for a log, which is read on. A model with one is refused.
            raise FileMistakes(
                replace(mistake, message=mistake.message.removesuffix("; the rest of the record is kept"))
                for mistake in error.mistakes
            ) from None

    def _stated_unit(self, index: int) -> units.Unit | None:
        stated = self._header.unit(index) or _SAM_UNIT_OF.get(self._header.names[index].strip())
        return units.parse_unit(stated) if stated else None

    def _converted(self, values: Floats, lengths: Ints, label: str, found: units.Unit | None, wanted: str) -> Floats:
        kind = found.standard if found else ""
        if wanted in ("", units.FRACTION) and kind in ("", units.FRACTION, units.PERCENT):
            return values / 100 if kind == units.PERCENT else values
        if found is None:
            raise InputError(f"{self.file}: the column '{label}' states no unit; give its 'unit' under 'columns'")
        if (kind, wanted) == (units.ENERGY, units.POWER):
            return values * found.gain * HOUR / lengths
        if kind != wanted:
            raise InputError(
                f"{self.file}: the column '{label}' holds {units.describe(kind)}, not {units.describe(wanted)}"
            )
        return values * found.gain + found.offset
