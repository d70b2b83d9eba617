"""What whoever starts a test is told: how long it takes, and which other tests it overlaps."""

from collections.abc import Callable, Mapping

from daq.core.times import DAY, HOUR, MINUTE
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.acceptance.analysis.journal import tests_in
from daq.methods.acceptance.settings import ACCEPTANCE, AcceptanceSettings


def _counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}{'' if count == 1 else 's'}"


def _power(plan: AcceptanceSettings) -> str:
    power = plan.power
    steady = f"{(power.pretest + power.run) // MINUTE} steady minutes"
    if power.days == 1:
        return f"{steady} of clear sky"
    return f"{_counted(power.days, 'clear day')} within {power.within_days}, each with {steady}"


def _energy(plan: AcceptanceSettings) -> str:
    length = plan.energy.duration
    spelt = _counted(length / DAY, "day") if length >= DAY else _counted(length / HOUR, "hour")
    return f"{spelt}, not counting agreed stops"


def _dynamic(plan: AcceptanceSettings) -> str:
    hours, days = _counted(plan.dynamic.sunshine / HOUR, "hour"), _counted(plan.dynamic.days, "day")
    return f"{hours} of sunshine on {days}, cloudy or clear"


_LENGTHS: Mapping[str, Callable[[AcceptanceSettings], str]] = {"power": _power, "energy": _energy, "dynamic": _dynamic}


def length_of(plan: AcceptanceSettings, test: str) -> str:
    return f"The {test} test takes at least {_LENGTHS[test](plan)}."


def notices_at_start(engine: Engine, history: History, name: str) -> list[str]:
    plan, tests = ACCEPTANCE.of(engine.plant.settings), tests_in(history)
    own = tests.pop(name)
    others = (other for other in tests.values() if other.overlaps(own.start, None))
    return [
        *(length_of(plan, test) for test in own.tests or plan.tests),
        *(
            f"It overlaps the test '{other.name}', which is {other.state}. Both reports will say so."
            for other in others
        ),
    ]
