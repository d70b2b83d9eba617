"""The agreed model: its power for the measured weather, and its band from the irradiance and the reflectivity."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.model_series import ModelSeries
from daq.analysis.period import Period
from daq.config.base import Amount
from daq.config.model_series import ModelSeriesSettings
from daq.config.plant import Plant
from daq.config.systems import LineFocusSettings
from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.core.block import Block
from daq.engine.engine import Engine
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import SYSTEMS
from daq.history.reader import History
from daq.methods.acceptance.analysis.verdict import unstated_instruments
from daq.methods.acceptance.settings import ACCEPTANCE, CurveSettings, TroughModelSettings
from daq.methods.expectation.analysis.samples import RowReader
from daq.methods.expectation.physics import absorbed_light, steady_loss
from daq.methods.expectation.settings import ModelSettings
from daq.physics.collector import Collector
from daq.physics.incidence import ideal_rotation
from daq.physics.uncertainty import Contribution, Estimate

_SAM_POWER = ("q_dot_htf_sf_out", "Q_thermal", "power")
_SAM_DNI = ("beam", "dni")
_MOST_BIAS, _MOST_MISFIT = 0.01, 0.05
"""By what share a series' DNI may differ from the measured: in its sum, and summed interval by interval."""
_WHOLLY_MEASURED = 0.99


def measures_light(system: SystemInfo) -> bool:
    """A system without a radiometer has the tags of irradiance too, but never a value in them."""
    return "ani" in system.tags and not {"dni", "irradiance"}.isdisjoint(system.tags)


def reflectivity_uncertainty(engine: Engine, tag: str, mean: float) -> float:
    """Its stated standard uncertainty, as a share of its mean; NaN if none is stated."""
    stated = engine.plant.settings.uncertainty.get(tag)
    if stated is None:
        return math.nan
    parts = [stated] if isinstance(stated, Amount) else [stated.independent, stated.shared]
    return math.hypot(*(part.value / (1 if part.relative else mean or math.nan) for part in parts if part))


@dataclass(frozen=True)
class Series:
    settings: ModelSeriesSettings
    content: bytes

    @classmethod
    def of(cls, plant: Plant) -> "Series | None":
        model = ACCEPTANCE.of(plant.settings).model
        return cls(model.series, ModelSeries(model.series, plant).content) if model and model.series else None


@dataclass(frozen=True)
class WeatherCheck:
    """Whether the model was fed the measured weather, in words for the verdict."""

    lacks: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()


class Model(ABC):
    description: str

    def __init__(self, engine: Engine, system: SystemInfo) -> None:
        self._engine, self._system = engine, system
        self._reflectivity = ACCEPTANCE.of(engine.plant.settings).reflectivity
        self.tags: tuple[str, ...] = ()
        """What `power` reads."""

    @abstractmethod
    def power(self, rows: Block, whole: bool = False) -> tuple[Floats, Floats]:
        """Each row's power in kW, and the part of it that is in proportion to the light. NaN where unknown.

        With `whole`, all the aperture counts as being in tracking.
        """

    @property
    def uses_reflectivity(self) -> bool:
        return self._reflectivity is not None

    def check_weather(self, history: History, period: Period) -> WeatherCheck:
        return WeatherCheck()

    def estimate(self, power: float, solar: float, light: Estimate | None, reflectivity: float) -> Estimate:
        """Section 3.4: the model has no uncertainty but that of the light and the mirrors. Works for energies alike."""
        budget, unstated = [], unstated_instruments(light) if light else ["irradiance"]
        if light and light.value:
            shares = ((item.source, item.amount / light.value) for item in light.budget)
            budget = [Contribution(source, abs(share * solar)) for source, share in shares]
        if self._reflectivity and self.uses_reflectivity:
            share = reflectivity_uncertainty(self._engine, self._reflectivity, reflectivity)
            if math.isnan(share):
                unstated.append(self._reflectivity)
            else:
                budget.append(Contribution(self._reflectivity, abs(share * solar)))
        return Estimate.of(power, budget, unstated)

    def _read(self, rows: Block, role: str) -> Floats:
        return rows.column(self._system.tags[role])[0]

    def _as_share(self, rows: Block, tag: str) -> Floats:
        return rows.column(tag)[0] / (100 if self._engine.infos[tag].unit == units.PERCENT else 1)

    def _area(self, rows: Block, whole: bool) -> Floats:
        aperture = self._system.aperture
        return np.full(len(rows), aperture) if whole and aperture else self._read(rows, "area")

    def _lit(self, rows: Block) -> tuple[Floats, Bools]:
        """The irradiance on the aperture, and where it is dark, whatever the radiometers say at night."""
        dark = (self._read(rows, "ani") <= 0) | (rows.column("sun.elevation")[0] <= 0)
        return np.where(dark, 0.0, self._read(rows, "ani")), dark


class _SeriesModel(Model):
    def __init__(self, engine: Engine, system: SystemInfo, series: Series) -> None:
        super().__init__(engine, system)
        file = ModelSeries(series.settings, engine.plant, series.content)
        self._curve, self._dni = file.curve("power", units.POWER, _SAM_POWER), None
        if "dni" in system.tags and file.has("dni", _SAM_DNI):
            self._dni = file.curve("dni", units.IRRADIANCE, _SAM_DNI)
        digest = sha256(series.content).hexdigest()
        self.description = f"the column '{self._curve.column}' of {series.settings.file} (SHA-256 {digest[:16]})"
        self.tags = (system.tags["ani"], "sun.elevation") if measures_light(system) else ()

    def check_weather(self, history: History, period: Period) -> WeatherCheck:
        unchecked = WeatherCheck(caveats=("the series has no DNI to show that it was run with the measured weather",))
        fed = self._dni
        if fed is None or not (inside := (period.start <= fed.starts) & (fed.ends <= period.end)).any():
            return unchecked
        tag, edges = self._system.tags["dni"], np.union1d(fed.starts[inside], fed.ends[inside])
        found, at = averages(history, [tag], edges)[tag], np.searchsorted(edges, fed.starts[inside])
        compared = (found.coverage[at] >= _WHOLLY_MEASURED) & ~np.isnan(fed.values[inside])
        lengths = (fed.ends - fed.starts)[inside][compared]
        ours, theirs = (np.maximum(side[compared], 0) * lengths for side in (found.mean[at], fed.values[inside]))
        if not ours.any():
            return unchecked
        bias, misfit = (theirs - ours).sum() / ours.sum(), np.abs(theirs - ours).sum() / ours.sum()
        if abs(bias) <= _MOST_BIAS and misfit <= _MOST_MISFIT:
            return WeatherCheck()
        lack = (
            f"the series was run with other weather, or its clock is off: its '{fed.column}' differs from the measured "
            f"DNI by {bias * 100:+.1f} % in all, and by {misfit * 100:.1f} % row by row"
        )
        return WeatherCheck(lacks=(lack,))

    def power(self, rows: Block, whole: bool = False) -> tuple[Floats, Floats]:
        power = self._curve.means(rows.times - rows.spans, rows.times)
        if self.tags:
            # Where the light was not measured, the model was fed a guess.
            power = np.where(np.isnan(self._lit(rows)[0]), np.nan, power)
        return power, np.maximum(power, 0.0)


class _CurveModel(Model):
    def __init__(self, engine: Engine, system: SystemInfo, curve: CurveSettings) -> None:
        super().__init__(engine, system)
        self._curve = curve
        self.tags = (*(system.tags[role] for role in ("ani", "area", curve.over)), "sun.elevation")
        over = "the incidence angle" if curve.over == "incidence" else curve.over.upper()
        self.description = f"a guaranteed curve of {'power' if curve.power else 'efficiency'} over {over}"

    @property
    def uses_reflectivity(self) -> bool:
        return False

    def power(self, rows: Block, whole: bool = False) -> tuple[Floats, Floats]:
        (ani, dark), area, over = self._lit(rows), self._area(rows, whole), self._read(rows, self._curve.over)
        knots, values = np.array(self._curve.power or self._curve.efficiency).T
        level = np.interp(over, knots, values, left=np.nan, right=np.nan)
        segment = (np.searchsorted(knots, over) - 1).clip(0, len(knots) - 2)
        growth = 0.0 if self._curve.over == "incidence" else over * (np.diff(values) / np.diff(knots))[segment]
        if self._curve.power:
            share = area / (self._system.aperture or math.nan)
            power, solar = level * share, growth * share
        else:
            power, solar = level * ani * area / 1e3, (level + growth) * ani * area / 1e3
        return np.where(dark, 0.0, power), np.where(dark, 0.0, solar)


class _TroughModel(Model):
    description = "the built-in trough model"

    def __init__(self, engine: Engine, system: SystemInfo, settings: TroughModelSettings) -> None:
        super().__init__(engine, system)
        self._settings = settings
        field = engine.facts[SYSTEMS][system.name.partition(".")[0]].settings
        assert isinstance(field, LineFocusSettings)
        self._field = field
        self._collector = Collector(
            settings.optical_efficiency,
            tuple(settings.incidence_modifier),
            end_loss=(settings.focal_length or 0.0) / (settings.collector_length or 1.0),
            ground_cover=(settings.width or 0.0) / (settings.row_spacing or 1.0),
            heat_loss=tuple(settings.heat_loss),
        )
        roles = (role for role in ("ani", "area", "incidence", "inlet", "outlet", "ambient") if role in system.tags)
        soiling = [self._reflectivity] if self._reflectivity and self.uses_reflectivity else []
        self.tags = (*(system.tags[role] for role in roles), "sun.elevation", "sun.azimuth", *soiling)

    @property
    def uses_reflectivity(self) -> bool:
        return self._reflectivity is not None and self._settings.cleanliness is None

    def power(self, rows: Block, whole: bool = False) -> tuple[Floats, Floats]:
        ani, dark = self._lit(rows)
        field, clearance = self._field, np.ones(len(rows))
        if self._collector.ground_cover:
            sun = rows.column("sun.elevation")[0], rows.column("sun.azimuth")[0]
            clearance = np.cos(
                np.radians(ideal_rotation(*sun, field.axis, field.axis_tilt, limit=field.rotation_limit))
            )
        absorbed = self._collector.absorbed(ani, 0.0, self._read(rows, "incidence"), clearance) * self._cleanliness(
            rows
        )
        solar = np.where(dark, 0.0, absorbed * self._area(rows, whole) / 1e3)
        ambient = self._read(rows, "ambient") if "ambient" in self._system.tags else self._settings.ambient
        excess = (self._read(rows, "inlet") + self._read(rows, "outlet")) / 2 - ambient
        # Stowed collectors lose heat too (section 3.2.4.2).
        return solar - self._collector.loss(excess) * self._area(rows, True) / 1e3, solar

    def _cleanliness(self, rows: Block) -> Floats | float:
        if self._settings.cleanliness is not None:
            return self._settings.cleanliness
        return self._as_share(rows, self._reflectivity) if self._reflectivity else 1.0


class _CollectorModel(Model):
    description = "the guaranteed collector model"

    def __init__(self, engine: Engine, system: SystemInfo, settings: ModelSettings) -> None:
        super().__init__(engine, system)
        self._collector, self._reader = settings.collector(), RowReader(engine, system.name)
        soiling = [self._reflectivity] if self._reflectivity and self.uses_reflectivity else []
        self.tags = (*self._reader.tags, *soiling)

    @property
    def uses_reflectivity(self) -> bool:
        """A tower's light has the mirrors' reflectivity in it already."""
        return self._reflectivity is not None and not self._system.can(Capability.POINT_FOCUS)

    def power(self, rows: Block, whole: bool = False) -> tuple[Floats, Floats]:
        readings, kilowatts = self._reader(rows), (self._system.aperture or 0.0) / 1e3
        solar = absorbed_light(self._collector, readings._replace(focus=np.ones(len(rows))) if whole else readings)
        if self._reflectivity and self.uses_reflectivity:
            solar = solar * self._as_share(rows, self._reflectivity)
        solar = np.where(readings.beam + readings.diffuse == 0, 0.0, solar)
        return (solar - steady_loss(self._collector, readings)) * kilowatts, solar * kilowatts


def build_model(engine: Engine, system: SystemInfo, series: Series | None) -> Model | None:
    agreed = ACCEPTANCE.of(engine.plant.settings).model
    if agreed and agreed.curve:
        return _CurveModel(engine, system, agreed.curve)
    if agreed and agreed.collector:
        return _CollectorModel(engine, system, agreed.collector)
    if agreed and agreed.trough:
        return _TroughModel(engine, system, agreed.trough)
    return _SeriesModel(engine, system, series) if series else None
