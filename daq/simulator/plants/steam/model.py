"""The steam plant's control, instruments and scenario. Each day is simulated once, from where the last one ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.core.actions import ALARM_ACK, LOG_REMARK, LOG_STATUS
from daq.core.arrays import Floats, Ints
from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.physics.thermal import air_pressure
from daq.simulator.controller import StowRule
from daq.simulator.dynamics import FOREVER, Periods
from daq.simulator.model import Fault, Model, SensorError
from daq.simulator.noise import wander, white
from daq.simulator.plants.steam import loop
from daq.simulator.plants.steam.upsets import Upsets
from daq.simulator.weather import Day

STARVED_ROW = 7
CYCLE: tuple[Day, ...] = ("cloudy", "clear", "overcast", "clear", "windy", "cloudy", "clear", "clear")
"""The chain of days begins afresh after each of these. The last is clear, so the boiler forgets those before."""
SOILING, WET_SINCE = 0.0025, 32
"""In the scenario: the collectors' daily loss, and the days since rain soaked the pipes' insulation."""
_STEP = round(loop.STEP) * SECOND
_TRAVEL, _RUN_ON = 30 * SECOND, 10 * MINUTE
_METER_AT_START = 400_000.0
_NUMBERS = [f"{row + 1:02}" for row in range(loop.ROWS)]


@dataclass(frozen=True)
class _Day:
    times: Ints
    states: Floats
    stows: Sequence[Periods]
    """The stows of each row."""
    called: Periods
    """When the controller calls for the pump."""


@dataclass(kw_only=True, eq=False)
class Steam(Model):
    """Beside the points, `truth` has `steam`, the kg raised since the start's midnight."""

    past: Sequence[Day] = CYCLE * 8
    collector_factor: float = 1.0
    """What the collectors absorb, as a share of the design's."""
    piping_factor: float = 1.0
    """The piping's heat loss, as a multiple of the design's."""
    changed_at: int = -FOREVER
    """Before this, both factors are 1."""

    noise = {"dni*": 0.8, "t_*": 0.04, "steam_pressure": 0.004, "level": 0.1}
    usual_errors = {
        "dni_a": SensorError(0.002),
        "dni_b": SensorError(-0.003),
        "flow": SensorError(0.002),
        "feedwater": SensorError(0.01),
    }
    story = (
        (10, f"row {STARVED_ROW} is starved of oil and heats up; about 30 s later it stows alone"),
        (100, "the boiler's level is too high, which stows the whole field"),
        (190, "the level is back; the field tracks again, and the steam recovers within ten minutes"),
    )
    commands = (
        "daq report steam {plant} --data {data} --by month",
        "daq report loop-model {plant} --data {data}",
        "daq report boiler-loss {plant} --data {data}",
        "daq report summary {plant} --data {data} --by month",
    )
    history_steps = (2 * MINUTE, 10 * MINUTE)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._days: dict[int, _Day] = {}

    def obey(self, time: int, demands: Mapping[str, bool]) -> None:
        super().obey(time, demands)
        self._days = {number: day for number, day in self._days.items() if day.times[-1] < time}

    def _on(self, day: int, hour: float) -> int:
        return (self.weather.midnight(day) + round(hour * HOUR)) // MINUTE * MINUTE

    @cached_property
    def upsets(self) -> Upsets:
        def past(day: int, first: float, last: float) -> Periods:
            return Periods.of([(self._on(day, first), self._on(day, last))])

        def live(first: float, last: float) -> Periods:
            return Periods.of([(self.after(first), self.after(last))])

        if not self.scripted:
            return Upsets()
        return Upsets(
            no_demand=past(-45, 0, 24) | past(-13, 0, 24) | past(-5, 13, 15),
            pump_failure=past(-23, 15, 24),
            repair=past(-22, 0, 48),
            power_loss=past(-7, 11, 11.7),
            high_level=past(-3, 10, 10.5) | live(100, 160),
            shut_valve=past(-2, 12, 13),
            starved_row=past(-10, 11, 11.1) | live(10, 240),
        )

    def scripted_faults(self) -> Sequence[Fault]:
        return [Fault("t_boiler_in", self._on(-18, 9), self._on(-18, 14))]

    def scripted_actions(self) -> Sequence[Action]:
        by = "simulated operator"
        entries = (
            (-45, LOG_STATUS, "6", "Plant holiday; the solar system is idle"),
            (-WET_SINCE, LOG_REMARK, "", "Heavy rain in the night; water drips from the pipes' cladding"),
            (-22, LOG_STATUS, "2", "Replacing the oil pump's seal"),
            (-21, LOG_STATUS, "2", "Waiting for the new seal"),
            (-18, LOG_REMARK, "", "Loose wire at the boiler's inlet RTD"),
            (-13, LOG_STATUS, "6", "Plant holiday; the solar system is idle"),
        )
        logged = [Action(self._on(day, 9), kind, target, by, comment) for day, kind, target, comment in entries]
        rounds = (self._on(day, 22) for day in range(-len(self.past), 0))
        return [*logged, *(Action(time, ALARM_ACK, "*", by, "Evening round") for time in rounds)]

    def _factors(self, times: Ints) -> tuple[Floats, Floats]:
        changed = times >= self.changed_at
        collectors, piping = np.where(changed, self.collector_factor, 1.0), np.where(changed, self.piping_factor, 1.0)
        if self.scripted:
            days = (times - self.weather.midnight()) // DAY
            collectors = collectors * (1 - SOILING * np.clip(days + len(self.past), 0, 100))
            piping = piping * np.where(days >= -WET_SINCE, 2.0, 1.0)
        return collectors, piping

    def _day(self, number: int) -> _Day:
        if number not in self._days:
            before = self._day(number - 1) if number % len(CYCLE) else self._simulate(number - 1, loop.State())
            self._days[number] = self._simulate(number, loop.State(*before.states[:, -1].tolist()))
        return self._days[number]

    def _simulate(self, number: int, state: loop.State) -> _Day:
        midnight, upsets = self.weather.midnight(number), self.upsets
        times = midnight + _STEP * np.arange(DAY // _STEP + 1)
        own = StowRule(self.weather, self.plant.settings.stow["field"], step=2 * MINUTE, caution=0.05).day(midnight)
        own |= ~Periods.of([(midnight + HOUR, midnight + DAY - HOUR)])
        own |= upsets.no_demand | upsets.power_loss | _later(upsets.pump_failure, 0, 5 * MINUTE)
        own |= _later(upsets.high_level, 0, 4 * MINUTE) | _later(upsets.shut_valve, 4 * MINUTE, 10 * MINUTE)
        starved = _later(upsets.starved_row, 4 * MINUTE, 10 * MINUTE)
        stows = [
            self.demanded(f"stow.field.row_{name}.demand", own | starved if int(name) == STARVED_ROW else own)
            | upsets.repair
            for name in _NUMBERS
        ]
        called = _later(~self.demanded("stow.field.demand", own), 0, _RUN_ON) | upsets.pump_failure
        middles = times[1:] - _STEP // 2
        sky, (collectors, piping) = self.weather.at(middles), self._factors(middles)
        pumping = (called - upsets.no_pump).holds(middles)
        absorbed = loop.absorbed(sky) * collectors * (_travelled(stows, middles) == 0).mean(axis=0)
        drive = loop.LoopInputs(absorbed, pumping, ~upsets.shut_valve.holds(middles), sky.ambient, piping)
        return _Day(times, loop.run(state, drive), stows, called)

    def truth(self, times: Ints) -> Mapping[str, Floats]:
        numbers = (times - self.weather.midnight()) // DAY
        parts = [self._within(number, times[numbers == number]) for number in np.unique(numbers).tolist()]
        return {tag: np.concatenate([part[tag] for part in parts]) for tag in parts[0]}

    def _within(self, number: int, times: Ints) -> dict[str, Floats]:
        day, sky, upsets = self._day(number), self.weather.at(times), self.upsets
        at = ((times - day.times[0]) / SECOND, (day.times - day.times[0]) / SECOND)
        state = dict(zip(loop.State._fields, (np.interp(*at, values) for values in day.states), strict=True))
        between = range(min(number, 0), max(number, 0))
        steam = state["steam"] + np.sign(number) * sum(self._day(other).states[-1, -1] for other in between)
        pumping, travelled = (day.called - upsets.no_pump).holds(times), _travelled(day.stows, times)
        rotation, tracking = loop.aim(sky)[0], (travelled == 0).sum(axis=0).astype(np.float64)
        mains = ~upsets.power_loss.holds(times)
        swell = 3 * wander(self.seed, "level", times, 20 * MINUTE)
        values = dict.fromkeys(("dni_a", "dni_b"), sky.dni) | {"wind": sky.wind, "t_air": sky.ambient}
        values |= {f"t_{name}": state[key] for name, key in (("in", "inlet"), ("out", "outlet"))}
        values |= {"t_boiler_in": state["boiler_inlet"], "t_boiler_out": state["boiler_outlet"]}
        values |= {
            "flow": loop.FLOW * pumping * (1 + 0.001 * white(self.seed, "flow", times // SECOND)),
            "steam_pressure": loop.pressure(state["water"]) - air_pressure(self.plant.site.elevation),
            "t_feed": loop.FEED + 0.3 * wander(self.seed, "feed", times, HOUR),
            "steam": steam,
            "feedwater": _METER_AT_START + steam,
            "level": 55 + swell + 32 * upsets.high_level.share(times, 10 * SECOND),
            "pump_power": np.where(pumping, 2.1, 0.0),
            "drive_power": (0.42 + 0.02 * tracking) * mains,
            "rows_tracking": tracking,
        }
        switches = {
            "pump_called": (day.called - upsets.power_loss - upsets.repair).holds(times),
            "mains_ok": mains,
            "steam_wanted": ~upsets.no_demand.holds(times),
            "steam_valve_open": ~upsets.shut_valve.holds(times),
            "under_repair": upsets.repair.holds(times),
        }
        values |= {tag: on.astype(np.float64) for tag, on in switches.items()}
        angles = rotation + (loop.STOW_ANGLE - rotation) * travelled
        for name, angle, outlet in zip(_NUMBERS, angles, self._row_outlets(times, day, state), strict=True):
            values |= {f"angle_{name}": angle, f"t_row_{name}": outlet}
        return values

    def _row_outlets(self, times: Ints, day: _Day, state: Mapping[str, Floats]) -> Floats:
        """Each row has its share of the field's rise. The starved one carries too little oil to sway the mix."""
        lit = 1 - _travelled(day.stows, times, 3 * MINUTE)
        shares = (lit + 0.05) * (1 + 0.015 * white(0, "mirrors", np.arange(loop.ROWS)))[:, None]
        outlets: Floats = state["inlet"] + (state["outlet"] - state["inlet"]) * shares / shares.mean(axis=0)
        heating = self.upsets.starved_row - day.stows[STARVED_ROW - 1]
        outlets[STARVED_ROW - 1] += 110 * heating.share(times, MINUTE) * self.upsets.starved_row.holds(times)
        return outlets


def _later(periods: Periods, starts: int, ends: int) -> Periods:
    return Periods.of((start + starts, end + ends) for start, end in periods.spans)


def _travelled(stows: Sequence[Periods], times: Ints, over: int = _TRAVEL) -> Floats:
    """How far each row is on its way to stow, from 0 to 1."""
    shares = {periods: periods.share(times, over) for periods in set(stows)}
    return np.array([shares[periods] for periods in stows])
