"""The trough plant's control, thermal lag, instruments and scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from daq.core.actions import ALARM_ACK
from daq.core.arrays import Floats, Ints
from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, SECOND
from daq.simulator import prediction
from daq.simulator.dynamics import Grid, Periods
from daq.simulator.mirror_field import MirrorField
from daq.simulator.model import SensorError
from daq.simulator.noise import wander, white
from daq.simulator.plants.trough import physics
from daq.simulator.weather import Sky

SUBFIELDS = {"east": slice(0, 8), "west": slice(8, 16)}
LOOPS = [(side, f"{index + 1:02}") for side, part in SUBFIELDS.items() for index in range(part.start, part.stop)]
STUCK_LOOP, STUCK_SECONDS = "11", (44, 140)
DESIGN_INLET, DESIGN_OUTLET, NIGHT_INLET = 293.0, 390.0, 180.0
LEAST_FLOW, DESIGN_FLOW = 2.0, 9.0
"""The flows of one loop, in kg/s."""
DESIGN_POWER = 35_000.0
"""Thermal, in kW."""
_TRAVEL = 25 * SECOND
_MEMORY = 90 * MINUTE


@dataclass(kw_only=True, eq=False)
class Trough(MirrorField):
    """Beside the points, `truth` has `power` and `absorbed` (kW), `dni`, `ani`, `mass_flow` and `cleanliness`."""

    degradation: float = 0.0
    """The share of the heat that is missing for no visible reason."""
    piping_factor: float = 1.0
    """The piping's heat loss, as a multiple of the design's."""
    cp_error: float = 0.0
    """The share by which the oil's true heat capacity exceeds the data sheet's."""

    noise = {
        "dni_*": 0.8, "pyr_a.dni": 0.8, "ghi": 0.8, "dhi": 0.4, "wind_b": 0.05, "mast.air_temperature": 0.04,
        "t_*": 0.04, "flow*": 1.2e-4, "angle_*": 0.01, "gross_power": 8.0, "parasitic_power": 1.5,
    }  # fmt: skip
    usual_errors = {
        "pyr_a.dni": SensorError(0.003), "dni_b": SensorError(-0.004), "dni_c": SensorError(0.001),
        "flow": SensorError(0.002),
        "t_in_a": SensorError(offset=0.1), "t_in_b": SensorError(offset=-0.15), "t_out_a": SensorError(offset=0.2),
        "t_out_b": SensorError(offset=-0.1),
    }  # fmt: skip
    reflectometer_time = 6 * HOUR
    gusts = ((45, 57),)
    story = (
        (5, "pyrheliometer A fails; the other two carry on, and an alarm follows"),
        (45, "a gust stows the field, but loop 11 goes on tracking"),
        (180, "the wind has dropped and the field tracks again; it is steady about 25 minutes later"),
    )
    commands = (
        "daq accept power {plant} --data {data}",
        "daq report summary {plant} --data {data} --by day",
        "daq report losses {plant} --data {data}",
        "daq export --data {data} --tags dni,field.power,field.efficiency",
    )
    history_steps = (10 * SECOND, 2 * MINUTE)

    def scripted_actions(self) -> Sequence[Action]:
        days = range(-len(self.past), 0)
        evenings = [
            self.weather.midnight(day) // SECOND * SECOND + 18 * HOUR for day in days if self.past[day] == "windy"
        ]
        storms = [Action(time, ALARM_ACK, "*", "simulated operator", "The storm has passed") for time in evenings]
        return [*self.cleanliness_entries(range(days.start - 1, 1)), *storms]

    def files(self) -> Mapping[str, str]:
        return prediction.demo_files(self, self.predicted)

    def predicted(self, times: Ints) -> Mapping[str, Floats]:
        """The columns of a model series: the design under the same sun, with washed mirrors and no fault."""
        past, coming = prediction.without_storms(self.past), prediction.without_storms(self.coming)
        design = Trough(plant=self.plant, start=self.start, seed=self.seed, cloudiness=self.cloudiness)
        truth = replace(design, past=past, coming=coming, cleanliness=0.99).truth(times)
        tracking = (truth["tracking_east"] + truth["tracking_west"]) / (len(LOOPS) * physics.COLLECTORS_PER_LOOP)
        shares = {"tracking": tracking, "cleanliness": truth["cleanliness"]}
        return {"dni [W/m2]": truth["dni"], **shares, "power [kW]": truth["power"], "gross [kW]": truth["gross_power"]}

    def truth(self, times: Ints) -> Mapping[str, Floats]:
        grid, sky = Grid(times, _MEMORY), self.weather.at(times)
        stows = self._stows(int(grid.times[0]), int(grid.times[-1]))
        inlet, loop_flow, heat, absorbed, turbine = (grid.at(times, each) for each in self._thermal(grid, stows))
        angles = self._angles(times, sky, stows)
        rotation, cosine = physics.aim(sky)
        in_focus = physics.focus(angles - rotation) > 0.5
        entering = physics.enthalpy(inlet)

        def outlet(part: slice) -> Floats:
            return physics.temperature(entering + heat[part].mean(0) / loop_flow / (1 + self.cp_error))

        flow, volume = loop_flow * len(LOOPS), loop_flow / physics.density(inlet)
        gross = np.maximum(0.40 * turbine - 0.03 * DESIGN_POWER, 0)
        values = {"power": heat.sum(0), "absorbed": absorbed, "mass_flow": flow, "ani": sky.dni * cosine}
        values |= dict.fromkeys(("dni", "pyr_a.dni", "dni_b", "dni_c"), sky.dni) | {"ghi": sky.ghi, "dhi": sky.dhi}
        values |= dict.fromkeys(("mast.wind_speed", "wind_b"), sky.wind)
        values |= {"mast.wind_direction": sky.wind_direction, "mast.air_temperature": sky.ambient}
        values |= dict.fromkeys(("t_in_a", "t_in_b"), inlet) | dict.fromkeys(
            ("t_out_a", "t_out_b"), outlet(slice(None))
        )
        values |= {"flow": volume * len(LOOPS), "pump_running": np.ones(len(times)), "gross_power": gross}
        values["parasitic_power"] = 90 + 520 * (loop_flow / DESIGN_FLOW) ** 3 + 0.045 * gross
        values["cleanliness"] = self._cleanliness(times)
        for side, part in SUBFIELDS.items():
            values |= {f"t_{side}": outlet(part), f"flow_{side}": volume * (part.stop - part.start)}
            values[f"tracking_{side}"] = in_focus[part].sum(0) * float(physics.COLLECTORS_PER_LOOP)
        for index, (_, number) in enumerate(LOOPS):
            values |= {f"t_loop_{number}": outlet(slice(index, index + 1)), f"angle_{number}": angles[index]}
        return values

    @cached_property
    def _stuck(self) -> Periods:
        return Periods.of([(self.after(STUCK_SECONDS[0]), self.after(STUCK_SECONDS[1]))] if self.scripted else [])

    def _stows(self, first: int, last: int) -> list[Periods]:
        """When each loop's drive heads for stow."""
        own, outages = self._own_rule.periods(first, last), Periods.of(self.outages)
        stows = {
            number: self.demanded(f"stow.field.{side}.loop_{number}.demand", own) | outages for side, number in LOOPS
        }
        stows[STUCK_LOOP] -= self._stuck
        return list(stows.values())

    def _angles(self, times: Ints, sky: Sky, stows: Sequence[Periods]) -> Floats:
        rotation = physics.aim(sky)[0]
        travelled = {periods: periods.share(times, _TRAVEL) for periods in set(stows)}
        angles = rotation + (physics.STOW_ANGLE - rotation) * np.array([travelled[periods] for periods in stows])
        return np.asarray(angles)

    def _thermal(self, grid: Grid, stows: Sequence[Periods]) -> tuple[Floats, ...]:
        """The inlet temperature, one loop's flow, each loop's heat, the absorbed power, and the turbine's heat."""
        sky = self.weather.at(grid.times)
        in_focus = physics.focus(self._angles(grid.times, sky, stows) - physics.aim(sky)[0])
        mirrors = 1 + 0.006 * white(0, "mirrors", np.arange(len(LOOPS)))
        clean = physics.absorbed(sky) * self._cleanliness(grid.times)
        absorbed = clean * in_focus * (mirrors / mirrors.mean())[:, None]

        # The power block returns oil at the design temperature once the field has been giving heat for a while.
        warmth = np.clip(grid.lag(absorbed.mean(0), 25 * MINUTE) / 900, 0, 1)
        warmth = warmth * warmth * (3 - 2 * warmth)
        inlet = (
            NIGHT_INLET
            + (DESIGN_INLET - NIGHT_INLET) * warmth
            + 0.08 * wander(self.seed, "inlet", grid.times, 5 * MINUTE)
        )
        rise = DESIGN_OUTLET - DESIGN_INLET
        fluid = inlet + rise / 2 * np.minimum(grid.lag(absorbed.mean(0), 2 * MINUTE) / 500, 1)
        loss = physics.receiver_loss(fluid, sky.ambient) + self.piping_factor * physics.piping_loss(fluid, sky.ambient)
        net = absorbed - loss
        heat = grid.lag(np.where(net > 0, net * (1 - self.degradation), net), 3 * MINUTE)

        # The pump follows the hottest loop, a little late, so that none overheats while the others are stowed.
        leading = heat.max(0) / mirrors.max() * mirrors.mean()
        wanted = leading / (physics.enthalpy(inlet + rise) - physics.enthalpy(inlet))
        flow = np.maximum(0.25 * grid.mean(wanted, 20 * SECOND) + 0.75 * wanted, LEAST_FLOW)
        flow = flow * (1 + 0.0008 * wander(self.seed, "pump", grid.times, MINUTE))
        return inlet, flow, heat, absorbed.sum(0), grid.lag(heat.sum(0) * warmth, 4 * MINUTE)
