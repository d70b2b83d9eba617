"""Convective coefficients from hot fluid that circulates with no sun, beside the predicted ones (SAND85-8250)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import Averages, averages, ratio
from daq.analysis.period import Period
from daq.analysis.uncertainty.measured import SystemUncertainty
from daq.config.site import SiteSettings
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.times import DAY
from daq.engine.engine import Engine
from daq.equipment.tower.analysis.coefficients import Coefficient, State, measured, predicted
from daq.equipment.tower.analysis.samples import require_roles, tags_of
from daq.equipment.tower.live.receiver import DEFAULT_DEW_POINT, Receiver
from daq.equipment.tower.physics.convection import cooling_wall
from daq.history.reader import History
from daq.physics.sun import Sun

_CIRCUIT = ("power", "mass_flow", "inlet", "outlet")
_DARK = 20.0
"""W/m2. With less direct sun the sky is overcast, and the test may run by day."""
_STRAY_LIGHT = 0.01
"""The incident power that counts as none, as a share of the heat lost."""
_LEAST_EXCESS = 30.0
"""K of the wall above the air."""
_LEAST_COVERAGE = 0.9
_FLOW_SCATTER = 0.05
_ANGLE_CLASS = 15
_INTERVALS_AT_ONCE = 9000


@dataclass(frozen=True, eq=False)
class ConvectionTests:
    """Arrays have a value per interval that counts."""

    starts: Ints
    ends: Ints
    values: Mapping[str, Floats]
    """Means by role, with `wall`, `dew_point` and `wind_direction`."""
    uncertain: Bools
    measured: Coefficient
    predicted: Coefficient
    natural: Floats
    forced: Floats
    in_range: Bools
    panels: Mapping[str, Coefficient]
    """Measured. NaN where a panel is left out."""
    panels_predicted: Mapping[str, Floats]
    panel_mean: Floats
    """Weighted by area, over the panels that count."""
    unsteady: int
    """How many intervals of circulation were left out as not steady."""
    unstated: list[str]

    @property
    def agreement(self) -> float:
        """Measured over predicted, inside the correlation's range."""
        return float(ratio(self.measured.value[self.in_range].sum(), self.predicted.value[self.in_range].sum()))

    @property
    def agreement_u95(self) -> float:
        """The agreement's uncertainty from the measurement alone, whose errors are common to all intervals."""
        return float(ratio(self.measured.u95[self.in_range].sum(), self.predicted.value[self.in_range].sum()))

    def predicted_at(self, receiver: Receiver, wind: Floats) -> tuple[Floats, Floats]:
        """The coefficient and its U95 at other wind speeds, for the mean temperatures."""
        assert receiver.cylinder
        wall, ambient = (np.full(len(wind), self.values[role].mean()) for role in ("wall", "ambient"))
        unused = np.full(len(wind), np.nan)
        state = State(receiver.cylinder.area, unused, wall, ambient, unused, wind)
        found = predicted(state, receiver.cylinder, receiver.settings)
        return found.value, found.u95

    def around(self, receiver: Receiver) -> tuple[Floats, Floats]:
        """Angles from the wind, in classes, and the panels' coefficient there over the whole receiver's."""
        facing = {name: panel.azimuth for name, panel in receiver.settings.panels.items() if panel.azimuth is not None}
        names = [name for name in facing if name in self.panels]
        if not names or "wind_direction" not in self.values:
            return np.empty(0), np.empty(0)
        angles = np.abs(
            (np.array([[facing[name]] for name in names]) - self.values["wind_direction"] + 180) % 360 - 180
        )
        local = np.array([self.panels[name].value for name in names])
        known = np.isfinite(angles + local)
        _, classes = np.unique(angles[known] // _ANGLE_CLASS, return_inverse=True)
        columns = angles, local, np.broadcast_to(self.measured.value, local.shape)
        angle, own, whole = (np.bincount(classes, column[known]) / np.bincount(classes) for column in columns)
        return angle, ratio(own, whole)


def convection_tests(
    history: History, engine: Engine, receiver: Receiver, period: Period, interval: int
) -> ConvectionTests:
    cylinder, settings = receiver.cylinder, receiver.settings
    if cylinder is None:
        raise InputError(f"this report needs 'diameter' and 'height' under receivers.{receiver.name} in the plant file")
    require_roles(receiver, "wind", "ambient", "power")
    roles = (
        *_CIRCUIT,
        "wind",
        "ambient",
        "dni",
        "incident",
        "dew_point",
        "wind_direction",
        *(["wall"] if settings.wall else []),
    )
    tags = tags_of(history, receiver, roles, _CIRCUIT)
    ends, values, unsteady = _intervals(history, receiver, engine.plant.site, tags, period, interval)
    values.setdefault("dew_point", np.full(len(ends), DEFAULT_DEW_POINT))
    values.setdefault("wall", cooling_wall(values["inlet"], values["outlet"]))

    heat = _HeatUncertainty(history, engine, ends - interval, ends)
    state = State(
        cylinder.area, -values["power"], values["wall"], values["ambient"], values["dew_point"], values["wind"]
    )
    whole = measured(state, settings, heat.of(receiver.name))
    unstated = sorted(heat.unstated)
    panels, panels_predicted = {}, {}
    for name, panel_state in _panel_states(receiver, values).items():
        panels[name] = measured(panel_state, settings, heat.of(receiver.panels[name].name))
        panels_predicted[name] = cylinder.coefficient(panel_state.wall, state.ambient, state.wind)
    return ConvectionTests(
        starts=ends - interval,
        ends=ends,
        values=values,
        uncertain=values["uncertain"] > 0,
        measured=whole,
        predicted=predicted(state, cylinder, settings),
        natural=cylinder.natural(state.wall, state.ambient),
        forced=cylinder.forced(state.wall, state.ambient, state.wind),
        in_range=cylinder.in_range(state.wall, state.ambient, state.wind),
        panels=panels,
        panels_predicted=panels_predicted,
        panel_mean=_area_mean(panels, receiver.panel_areas(), len(ends)),
        unsteady=unsteady,
        unstated=unstated,
    )


def _intervals(
    history: History, receiver: Receiver, site: SiteSettings, tags: Mapping[str, str], period: Period, interval: int
) -> tuple[Ints, dict[str, Floats], int]:
    """The ends and the means of those that count, and how many more were not steady."""

    def by_role(block: Block) -> Block:
        columns = {role: block.column(tag) for role, tag in tags.items()}
        if "wind_direction" in columns:
            # The mean of 359 and 1 degrees is north.
            angle, quality = columns["wind_direction"]
            columns |= {"east": (np.sin(np.radians(angle)), quality), "north": (np.cos(np.radians(angle)), quality)}
        values, qualities = (np.column_stack(each) for each in zip(*columns.values(), strict=True))
        return Block(tuple(columns), block.times, block.spans, values, qualities)

    sun, ends, unsteady = Sun(site.latitude, site.longitude, site.elevation), [], 0
    kept: list[dict[str, Floats]] = []
    first, last = -(-period.start // interval), max(period.end // interval, -(-period.start // interval) + 1)
    for begin in range(first, last, _INTERVALS_AT_ONCE):
        # One more at the front, to compare the first with.
        edges = np.arange(begin - 1, min(begin + _INTERVALS_AT_ONCE, last) + 1) * interval
        found = averages(history, list(tags.values()), edges, derive=by_role)
        means = {role: np.where(of.coverage >= _LEAST_COVERAGE, of.mean, np.nan) for role, of in found.by_tag.items()}
        means["uncertain"] = np.max([found[role].uncertain for role in ("power", "wind", "ambient")], axis=0)
        if "east" in means:
            means["wind_direction"] = np.degrees(np.arctan2(means.pop("east"), means.pop("north"))) % 360
        circulating = _circulating(found, means, receiver, sun.position(edges)[0]) & (found.ends <= period.end)
        circulating[0] = False
        steady = _steady(found, receiver.settings.convection_test.steady_within)
        unsteady += int(np.sum(circulating & ~steady))
        ends.append(found.ends[circulating & steady])
        kept.append({role: column[circulating & steady] for role, column in means.items()})
    return np.concatenate(ends), {role: np.concatenate([each[role] for each in kept]) for role in kept[0]}, unsteady


def _circulating(found: Averages, means: Mapping[str, Floats], receiver: Receiver, elevation: Floats) -> Bools:
    dark = np.maximum(elevation[:-1], elevation[1:]) < 0
    if "dni" in means:
        # A field that tracks turns even this little sun into as much heat as the receiver loses.
        overcast = np.isfinite(means["dni"] + means["incident"]) & (found["dni"].maximum < _DARK)
        dark |= overcast & (np.abs(means["incident"]) < -_STRAY_LIGHT * means["power"])
    needed = [means[role] for role in ("wind", "dew_point", "wall") if role in means]
    hot = cooling_wall(means["inlet"], means["outlet"]) - means["ambient"] > _LEAST_EXCESS
    cooling = (means["mass_flow"] > receiver.trickle) & (means["power"] < 0)
    flags: Bools = dark & hot & cooling & np.isfinite(np.sum(needed, axis=0))
    return flags


def _steady(found: Averages, within: float) -> Bools:
    """Heat that goes into or out of the metal would count as convection."""
    flow = found["mass_flow"]
    steady: Bools = ~(flow.deviation > _FLOW_SCATTER * flow.mean)
    for end in (found["inlet"], found["outlet"]):
        steady &= (end.maximum - end.minimum <= within) & ~(np.abs(np.diff(end.mean, prepend=np.nan)) > within)
    return steady


def _panel_states(receiver: Receiver, values: Mapping[str, Floats]) -> dict[str, State]:
    states = {}
    for name, area in receiver.panel_areas().items():
        if all(f"{name}.{role}" in values for role in _CIRCUIT):
            power, flow, inlet, outlet = (values[f"{name}.{role}"] for role in _CIRCUIT)
            lost = np.where(flow >= receiver.settings.convection_test.min_panel_flow, -power, np.nan)
            wall = np.where(np.isnan(lost), np.nan, cooling_wall(inlet, outlet))
            states[name] = State(area, lost, wall, values["ambient"], values["dew_point"], values["wind"])
    return states


def _area_mean(panels: Mapping[str, Coefficient], areas: Mapping[str, float], count: int) -> Floats:
    values = np.array([each.value for each in panels.values()]).reshape(len(panels), count)
    weights = np.isfinite(values) * np.array([areas[name] for name in panels])[:, None]
    return ratio(np.nansum(values * weights, axis=0), weights.sum(axis=0))


class _HeatUncertainty:
    """The standard uncertainty of the heat lost, from the plant file's `uncertainty`.

    It hardly changes within a night, so it is worked out for the middle interval of each.
    """

    def __init__(self, history: History, engine: Engine, starts: Ints, ends: Ints) -> None:
        self._history, self._engine, self._starts, self._ends = history, engine, starts, ends
        self._nights = np.split(np.arange(len(ends)), np.flatnonzero(starts[1:] - ends[:-1] > DAY // 8) + 1)
        self.unstated: set[str] = set()

    def of(self, name: str) -> Floats:
        system, amounts = SystemUncertainty(self._engine, name), np.full(len(self._ends), np.nan)
        for night in filter(len, self._nights):
            for index in np.roll(night, len(night) // 2).tolist():
                rows = self._history.read(system.tags, int(self._starts[index]), int(self._ends[index]))
                if power := system.over(rows).power:
                    amounts[night] = np.hypot(power.systematic, power.random)
                    self.unstated.update(power.unstated)
                    break
        return amounts
