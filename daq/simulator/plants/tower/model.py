"""The tower plant's field, operation, instruments and scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from daq.core.actions import ALARM_ACK, LOG_LEVEL
from daq.core.arrays import Floats, Ints
from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.equipment.tower.physics.convection import Cylinder
from daq.equipment.tower.settings.system import SkyTable, TowerSettings
from daq.physics.incidence import interpolate_sky_table
from daq.physics.thermal import air_pressure
from daq.simulator import prediction
from daq.simulator.dynamics import Grid, Periods
from daq.simulator.mirror_field import STOW, MirrorField
from daq.simulator.model import SensorError
from daq.simulator.noise import wander, white
from daq.simulator.plants.tower import power_block, receiver
from daq.simulator.plants.tower.weather import TowerWeather
from daq.simulator.weather import Day, Sky, Weather

SYSTEM = "receiver"
HELIOSTATS, HELIOSTAT_AREA, CLEAN_REFLECTIVITY = 1818, 39.13, 0.92
USABLE_OUTLET = 510.0
"""Cooler salt goes back to the cold tank."""
LEVEL_TIME = 30 * MINUTE
_HALVES = 0.49, 0.51
_TRAVEL, _PREHEAT, _RAMP = MINUTE, 20 * MINUTE, 12 * MINUTE
_PREHEAT_SHARE = 0.1
_MEMORY = 90 * MINUTE


@dataclass(kw_only=True, eq=False)
class Tower(MirrorField):
    """Beside the points, `truth` has these, with powers in kW.

    The chain: `field_incident` (DNI on all mirrors), `tracking` (a share), `cleanliness`, `field_efficiency` (clean
    reflectivity times the field factor), `incident`, `power`, `delivered`, `turbine_heat` and `net_power`.
    The receiver: `dni`, `mass_flow`, `thermal_loss`, `convective_loss` and `convective_coefficient`.
    """

    past: Sequence[Day] = ("clear", "overcast", "clear", "cloudy", "windy")
    cleanliness: float = 0.95
    soiling: float = 0.004
    heliostats_out: int = 28
    absorptance: float = 0.94
    convection_factor: float = 0.9
    """The true coefficient over the correlation's. Solar One measured about this."""
    aiming_error: float = 0.002
    """How much the true field factor wanders about the plant file's table."""
    cycle_efficiency: float = power_block.CYCLE_EFFICIENCY
    loss_test_days: Sequence[int] = (-3,)
    """Counted from the start's. A three-level test runs around noon."""
    circulation_nights: Sequence[int] = (-5, -4, -2)
    """The days after which salt circulates until morning."""
    clouds: Sequence[tuple[int, int]] = ()
    """The start and end of each single cloud."""

    noise = {
        "dni_*": 0.8, "pyr_a.dni": 0.8, "wind_b": 0.05, "mast.air_temperature": 0.04, "t_*": 0.04, "metal_*": 0.3,
        "parasitic_power": 1.5, "level_*": 0.001,
    }  # fmt: skip
    usual_errors = {
        "pyr_a.dni": SensorError(0.003), "dni_b": SensorError(-0.004), "dni_c": SensorError(0.001),
        "flow_east": SensorError(0.002),
        "flow_west": SensorError(-0.001), "t_in_a": SensorError(offset=0.05), "t_in_b": SensorError(offset=-0.05),
        "t_out_a": SensorError(offset=0.2), "t_out_b": SensorError(offset=-0.1),
    }  # fmt: skip
    reflectometer_time = 4 * HOUR + 30 * MINUTE
    story = (
        (5, "pyrheliometer A fails; the other two carry on, and an alarm follows"),
        (40, "a cloud passes; the salt flow falls to hold the outlet temperature, and the tubes cool"),
        (130, "the sun is back; `daq report receiver-days` lists the transient once the power has recovered"),
    )
    commands = (
        "daq report receiver {plant} --data {data}",
        "daq report receiver-days {plant} --data {data}",
        "daq report loss-test {plant} --data {data}",
        "daq report convection {plant} --data {data} --output convection.html",
        "daq report storage {plant} --data {data}",
        "daq report power-block {plant} --data {data}",
        "daq report losses {plant} --data {data}",
        "daq report summary {plant} --data {data} --by day",
    )
    history_steps = (20 * SECOND, MINUTE)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._dispatches: dict[int, power_block.Dispatch] = {}

    def nominal(self) -> Self:
        """The design's prediction under the same weather: clean, with every heliostat, and with no outage or test."""
        return replace(
            self,
            cleanliness=1.0,
            soiling=0.0,
            heliostats_out=0,
            outages=(),
            absorptance=Tower.absorptance,
            convection_factor=1.0,
            aiming_error=0.0,
            cycle_efficiency=Tower.cycle_efficiency,
            loss_test_days=(),
            circulation_nights=(),
        )

    def files(self) -> Mapping[str, str]:
        return prediction.demo_files(self, self.predicted)

    def predicted(self, times: Ints) -> Mapping[str, Floats]:
        """The columns of a model series."""
        past, coming = prediction.without_storms(self.past), prediction.without_storms(self.coming)
        truth = replace(self.nominal(), past=past, coming=coming, scripted=False).truth(times)
        powers = {"receiver_input": "incident", "power": "power", "cycle_input": "turbine_heat", "gross": "gross_power"}
        columns = {"dni [W/m2]": truth["dni"], "tracking": truth["tracking"], "cleanliness": truth["cleanliness"]}
        return columns | {f"{column} [kW]": truth[name] for column, name in powers.items()}

    def scripted_actions(self) -> Sequence[Action]:
        actions = self.cleanliness_entries(range(-len(self.past), 1)) + self.level_marks()
        if self.past[-1] == "windy":
            evening = self.weather.midnight(-1) + 17 * HOUR + 30 * MINUTE
            actions.append(Action(evening, ALARM_ACK, "*", "simulated operator", "The storm has passed"))
        return actions

    def level_marks(self) -> list[Action]:
        return [
            Action(start + index * LEVEL_TIME, LOG_LEVEL, SYSTEM, "simulated engineer", details={"level": level})
            for start in self._loss_tests
            for index, level in enumerate(("1", "2", "3", "end"))
        ]

    @cached_property
    def weather(self) -> Weather:
        scripted = [(self.after(40), self.after(130))] if self.scripted else []
        return TowerWeather(**vars(super().weather), clouds=Periods.of([*self.clouds, *scripted]))

    def truth(self, times: Ints) -> Mapping[str, Floats]:
        grid, sky = Grid(times, _MEMORY), self.weather.at(times)
        stow = self.demanded(f"stow.{STOW}.demand", self._own_rule.periods(int(grid.times[0]), int(grid.times[-1])))
        state = {name: grid.at(times, each) for name, each in self._operate(grid, stow).items()}
        filled, flow, heat = state["filled"], state["flow"], state["heat"]
        leaving = receiver.COLD + filled * (receiver.outlets(heat, flow) - receiver.COLD)
        flow = flow * filled * (1 + 0.001 * white(self.seed, "flow", times // SECOND))
        gained = (flow * (receiver.enthalpy(leaving[:, -1]) - receiver.enthalpy(receiver.COLD))).sum(0)
        outlet = receiver.temperature(receiver.enthalpy(receiver.COLD) + gained / np.maximum(flow.sum(0), 1e-9))
        count = np.rint(state["tracking"] * HELIOSTATS)

        values = self._chain(times, sky, count / HELIOSTATS) | {"power": gained, "mass_flow": flow.sum(0)}
        values |= {name: state[name] for name in ("thermal_loss", "convective_loss", "convective_coefficient")}
        values |= {"delivered": gained * (outlet > USABLE_OUTLET), "heliostats_tracking": count}
        values |= {"heliostats_stowed": np.rint(state["stowed"] * HELIOSTATS)}
        values |= dict.fromkeys(("dni", "pyr_a.dni", "dni_b", "dni_c"), sky.dni)
        values |= dict.fromkeys(("mast.wind_speed", "wind_b"), sky.wind) | {"dew_point": receiver.dew_point(sky)}
        values |= {"mast.wind_direction": sky.wind_direction, "mast.air_temperature": sky.ambient}
        values |= dict.fromkeys(("t_in_a", "t_in_b"), np.full(len(times), receiver.COLD))
        values |= dict.fromkeys(("t_out_a", "t_out_b"), outlet)
        for circuit, side in enumerate(receiver.CIRCUITS):
            values[f"flow_{side}"] = flow[circuit]
            for panel in range(receiver.PANELS_IN_SERIES):
                values[f"t_{side}_{panel + 1}"] = leaving[circuit, panel]
                values[f"metal_{side}_{panel + 1}"] = state["metal"][circuit, panel]
        stored, charge, turbine_heat, converted, cooled = self._dispatched(times)
        gross = converted * self.cycle_efficiency
        values |= {"stored_heat": stored, "charge_heat": charge, "turbine_heat": turbine_heat, "gross_power": gross}
        values |= power_block.own_use(gross, flow.mean(0) / receiver.DESIGN_FLOW, count / HELIOSTATS)
        return values | power_block.tanks(stored, cooled)

    @cached_property
    def _loss_tests(self) -> list[int]:
        return [(self.weather.midnight(day) + 675 * MINUTE) // MINUTE * MINUTE for day in self.loss_test_days]

    def _chain(self, times: Ints, sky: Sky, tracking: Floats) -> dict[str, Floats]:
        """The chain of losses from the sun to the receiver's surface."""
        settings = self.plant.settings.systems[SYSTEM]
        assert isinstance(settings, TowerSettings)
        table = settings.field_factor
        assert isinstance(table, SkyTable)
        factor = interpolate_sky_table(sky.elevation, sky.azimuth, table.elevations, table.azimuths, table.values)
        field = CLEAN_REFLECTIVITY * factor * (1 + self.aiming_error * wander(self.seed, "aiming", times, 3 * HOUR))
        sunlight, cleanliness = sky.dni * HELIOSTATS * HELIOSTAT_AREA / 1e3, self._cleanliness(times)
        chain = {"field_incident": sunlight, "tracking": tracking, "cleanliness": cleanliness}
        return chain | {"field_efficiency": field, "incident": sunlight * tracking * cleanliness * field}

    def _operate(self, grid: Grid, stow: Periods) -> dict[str, Floats]:
        """A tenth of the field warms the empty tubes. Then the salt fills them, and the rest of the field follows."""
        times, sky = grid.times, self.weather.at(grid.times)
        stowed = (stow | Periods.of(self.outages)).share(times, _TRAVEL)
        warmed = grid.mean(1 - stowed, HOUR) * HOUR
        share = _PREHEAT_SHARE + (1 - _PREHEAT_SHARE) * np.clip((warmed - _PREHEAT - 2 * MINUTE) / _RAMP, 0, 1)
        for half, begins in zip(_HALVES, (0, 2 * LEVEL_TIME), strict=True):
            spans = ((start + begins, start + begins + LEVEL_TIME) for start in self._loss_tests)
            share *= 1 - (1 - half) * Periods.of(spans).share(times, _TRAVEL)
        tracking = (1 - stowed) * share * (1 - self.heliostats_out / HELIOSTATS)
        midnights = (self.weather.midnight(day + 1) for day in self.circulation_nights)
        circulating = Periods.of((midnight - 7 * HOUR, midnight + 7 * HOUR) for midnight in midnights).holds(times)
        filled = grid.mean(((warmed > _PREHEAT) | circulating).astype(float), 2 * MINUTE).round(9)

        absorbed = self.absorptance * self._chain(times, sky, tracking)["incident"] * receiver.flux_shares(sky)
        cylinder = Cylinder(receiver.DIAMETER, receiver.HEIGHT, air_pressure(self.plant.site.elevation))
        steady = receiver.balance(absorbed, sky, cylinder, self.convection_factor)
        heat = grid.lag(steady.heat, MINUTE)
        # The valves answer a little late, so the outlet swings when a cloud comes and goes.
        wanted = receiver.controlled_flow(heat)
        flow = 0.85 * wanted + 0.15 * grid.mean(wanted, 20 * SECOND)
        # A thermocouple on the back of a tube sees the salt, and a little of the front's excess.
        back = 0.75 * receiver.salt_means(receiver.outlets(heat, flow)) + 0.25 * receiver.walls(heat, flow)
        empty = sky.ambient + (receiver.COLD - sky.ambient) * grid.lag(np.maximum(1 - stowed, filled), 10 * MINUTE)
        return {
            "stowed": stowed,
            "tracking": tracking,
            "filled": filled,
            "heat": heat,
            "flow": flow,
            "metal": filled * back + (1 - filled) * empty,
            "thermal_loss": filled * (absorbed - steady.heat).sum(axis=(0, 1)),
            "convective_loss": filled * steady.convection,
            "convective_coefficient": steady.coefficient,
        }

    def _dispatched(self, times: Ints) -> Floats:
        """The fields of a `Dispatch`. They follow the controller's own stow rule, not the daemon."""
        days, since = np.divmod(times - self.weather.midnight(), DAY)
        found = np.empty((5, len(times)))
        for day in np.unique(days).tolist():
            if day not in self._dispatches:
                self._dispatches[day] = self._dispatch(self.weather.midnight(day))
            rows, plan = days == day, self._dispatches[day]
            minutes = np.arange(1, len(plan.stored) + 1) * MINUTE
            found[:, rows] = [np.interp(since[rows], minutes, of) for of in vars(plan).values()]
        return found

    def _dispatch(self, midnight: int) -> power_block.Dispatch:
        middles = midnight + np.arange(DAY // MINUTE) * MINUTE + MINUTE // 2
        grid = Grid(middles, _MEMORY, 20 * SECOND)
        state = self._operate(grid, self._own_rule.periods(int(grid.times[0]), int(grid.times[-1])))
        flow, heat = state["flow"].sum(0), state["heat"].sum(axis=(0, 1))
        usable = heat / flow > receiver.enthalpy(USABLE_OUTLET) - receiver.enthalpy(receiver.COLD)
        return power_block.dispatch(grid.at(middles, grid.mean(heat * usable, MINUTE)), MINUTE / HOUR)
