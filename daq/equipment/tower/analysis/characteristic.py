"""Efficiency against absorbed power and against wind, from steady points (SAND88-8000, "Evaluation Method")."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.period import Period
from daq.config.steady import SteadySettings
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import SECOND
from daq.equipment.tower.analysis.regression import Fit, fit_without_outliers
from daq.equipment.tower.analysis.samples import Samples, require_roles, sampled, tags_of
from daq.equipment.tower.live.receiver import Receiver
from daq.history.reader import History
from daq.physics.steadiness import LINE_FIT_SAMPLES, line_fit_points

USED, OUTLIER = "used", "outlier"
_ROLES = ("dni", "area", "inlet", "outlet", "outlet_pressure", "mass_flow", "incident", "power", "wind", "ambient")
_RENAMED = {"mass_flow": "flow", "outlet_pressure": "pressure"}


@dataclass(frozen=True)
class PointFilter:
    ranges: Mapping[str, tuple[float, float]]
    """The ranges, by the keys of `OperatingRange`."""
    sample: int
    wind_load: float
    """The fit against wind takes points with at least this share of the highest power."""
    every_row: bool = False
    """The rows already are steady points."""


@dataclass(frozen=True)
class PanelPower:
    name: str
    power: float
    """The mean over the points that are used, and in which it is known."""
    share: float
    """The panel's share of the receiver's power in the same points."""
    flux: float
    """kW/m2."""
    points: int


@dataclass(frozen=True, eq=False)
class Characteristic:
    times: Ints
    values: Mapping[str, Floats]
    """Values by role, with `efficiency`, `efficiency_at_highest` (moved along the fit to that power) and `tracking`."""
    uncertain: Bools
    status: list[str]
    """`USED`, `OUTLIER`, or the range that the point is outside."""
    incident: Fit | None
    """Incident against absorbed power."""
    wind: Fit | None
    """Efficiency against wind."""
    wind_used: Bools
    wind_outliers: Bools
    panels: list[PanelPower]

    def having(self, status: str) -> Bools:
        return np.array([each == status for each in self.status], bool)

    def efficiency(self, absorbed: Floats) -> tuple[Floats, Floats, Floats]:
        """Expected, and the two ends of its 95 % prediction interval."""
        assert self.incident
        incident, half = self.incident.at(absorbed), self.incident.prediction(absorbed)
        return ratio(absorbed, incident), ratio(absorbed, incident + half), ratio(absorbed, incident - half)


def steady_settings(receiver: Receiver) -> SteadySettings:
    """The system's own, if it asks for the line fit."""
    own = receiver.tower.steady
    return own if own and own.method == "line-fit" else SteadySettings(method="line-fit")


def characteristic(history: History, receiver: Receiver, period: Period, choice: PointFilter) -> Characteristic:
    require_roles(receiver, "dni", "power")
    tags = tags_of(history, receiver, _ROLES, ["power"])
    tags = {_RENAMED.get(role, role): tag for role, tag in tags.items()}
    # A first row without a span lies on the very start of the whole history's period.
    start = period.start - 1 if (history.extent() or (0,))[0] == period.start - 1 else period.start
    samples = sampled(history, tags, start, period.end, 1 if choice.every_row else choice.sample)
    times, values, uncertain = _steady_points(samples, steady_settings(receiver), choice)
    unknown = np.full(len(times), np.nan)
    absorbed, wind = values["power"], values.setdefault("wind", unknown)
    values["efficiency"] = absorbed / values["incident"]
    values["tracking"] = values.get("area", unknown) / (receiver.system.aperture or np.nan)

    inside = {
        key: (low <= values.get(key, unknown)) & (values.get(key, unknown) <= high)
        for key, (low, high) in choice.ranges.items()
    }
    everywhere = np.ones(len(times), bool)
    at_any_wind = np.all([everywhere, *(flags for key, flags in inside.items() if key != "wind")], axis=0)
    chosen = at_any_wind & inside.get("wind", everywhere)
    incident, outliers = fit_without_outliers(absorbed, values["incident"], chosen)
    status = np.where(outliers, OUTLIER, USED).astype(object)
    for key, flags in reversed(inside.items()):
        status[~flags] = f"{key} out of range"

    highest = absorbed.max(where=at_any_wind, initial=0.0)
    loaded = at_any_wind & np.isfinite(wind) & (absorbed >= choice.wind_load * highest)
    # Wind and power both follow the time of day, so the part of the efficiency that is due to power is taken out.
    values["efficiency_at_highest"] = values["efficiency"]
    if incident:
        gain = ratio(highest, incident.at(np.array(highest))) - ratio(absorbed, incident.at(absorbed))
        values["efficiency_at_highest"] = values["efficiency"] + gain
    by_wind, wind_outliers = fit_without_outliers(wind, values["efficiency_at_highest"], loaded)
    panels = _panels(receiver, values, chosen & ~outliers)
    used = loaded & ~wind_outliers
    return Characteristic(times, values, uncertain, status.tolist(), incident, by_wind, used, wind_outliers, panels)


def _steady_points(
    samples: Samples, settings: SteadySettings, choice: PointFilter
) -> tuple[Ints, dict[str, Floats], Bools]:
    columns = samples.values
    sunny = (columns["dni"] >= settings.min_irradiance) & (columns["incident"] > 0) & (columns["power"] > 0)
    times, doubtful = samples.times[sunny], (samples.uncertain["power"] | samples.uncertain["incident"])[sunny]
    columns = {role: column[sunny] for role, column in columns.items()}
    if choice.every_row or not len(times):
        return times, columns, doubtful
    found = line_fit_points((times - times[0]) / SECOND, columns, settings.criteria(), period=choice.sample / SECOND)
    stretches = found.index[:, None] + np.arange(2 - LINE_FIT_SAMPLES, 2)
    return times[found.index], dict(found.values), np.asarray(doubtful[stretches].any(axis=1))


def _panels(receiver: Receiver, values: Mapping[str, Floats], used: Bools) -> list[PanelPower]:
    panels, areas = [], receiver.panel_areas()
    for name in receiver.panels:
        if (power := values.get(f"{name}.power")) is not None:
            known = used & np.isfinite(power)
            mean = float(ratio(power[known].sum(), float(known.sum())))
            share = float(ratio(power[known].sum(), values["power"][known].sum()))
            panels.append(PanelPower(name, mean, share, mean / areas.get(name, np.nan), int(known.sum())))
    return panels
