"""Checks the test plan against the plant, and answers for the actions that run a test."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any

from daq.core import units
from daq.core.errors import suggest
from daq.core.events import Action, Event
from daq.core.times import iso
from daq.engine.facts import Facts
from daq.engine.graph import Graph
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import collectors_in
from daq.methods.acceptance.settings import ACCEPTANCE, TESTS, AgreedModelSettings

TRANSITIONS: Mapping[str | None, Mapping[str, str]] = {
    None: {"start": "running"},
    "running": {"pause": "paused", "stop": "stopped", "note": "running"},
    "paused": {"resume": "running", "stop": "stopped", "note": "paused"},
    "stopped": {"note": "stopped"},
}
"""A test's next state, by its state and the verb. None is a name that no test has yet."""
VERBS = ("start", "pause", "resume", "stop", "note")

_TEST_NAME = re.compile(r"\w[\w.-]{0,79}")
_KEY = "tests"


def testable_systems(facts: Facts) -> dict[str, SystemInfo]:
    """Every system and part that has a power, whole systems first."""
    wholes = list(collectors_in(facts).values())
    parts = (part for system in wholes for part in system.walk())
    return {system.name: system for system in (*wholes, *parts) if "power" in system.tags}


def effective_time(action: Action) -> int:
    """A test may be marked for an earlier time than that of the action."""
    time: int = action.details.get("at", action.time)
    return time


def refusal(action: Action, state: str | None, since: int | None, zone: tzinfo = UTC) -> str | None:
    """Why a test that has been in this state since that time cannot take the action."""
    verb, name, at = action.kind.partition(".")[2], action.target, action.details.get("at", action.time)
    if verb not in VERBS:
        return f"a test takes {', '.join(VERBS)}; '{verb[:40]}' is none of these"
    if not _TEST_NAME.fullmatch(name):
        return f"{name[:90]!r} is not a test's name: use up to 80 letters, digits, hyphens, dots and underscores"
    if verb not in TRANSITIONS[state]:
        if verb == "start":
            return f"there is already a test '{name}'; choose another name"
        return f"cannot {verb} the test '{name}': " + (f"it is {state}" if state else "it has not been started")
    if not action.by.strip():
        return "give the name of the person who does this"
    if verb in ("pause", "note") and not action.comment.strip():
        return "give the reason for the stop as a comment" if verb == "pause" else "a note needs a comment"
    if "tests" in action.details and not _are_tests(action.details["tests"]):
        return f"choose among the tests {', '.join(TESTS)}"
    if not isinstance(at, int) or not 0 < at <= action.time:
        return "the time of a mark must lie in the past"
    # Only a time that a person chose: after a step of the clock, a test must still be able to stop.
    if verb != "note" and "at" in action.details and since is not None and at <= since:
        return f"the test '{name}' has been {state} since {iso(since, zone)}; choose a later time"
    return None


def _are_tests(chosen: Any) -> bool:
    return isinstance(chosen, list) and bool(chosen) and all(name in TESTS for name in chosen)


class Tests(Op):
    """Each test's state. It computes nothing: runs are found in the history."""

    state_name = noun = "test"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._zone: tzinfo = batch.parameters[0]["zone"]

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        return []

    def targets(self, action: Action) -> list[int]:
        return [0]

    def _state_and_since(self, name: str) -> tuple[str | None, int | None]:
        state, since = self.notes.get(_KEY, {}).get(name, (None, None))
        return state, since

    def refusal(self, action: Action, node: int) -> str | None:
        return refusal(action, *self._state_and_since(action.target), self._zone)

    def act(self, action: Action, node: int) -> Sequence[Event]:
        before, _ = self._state_and_since(action.target)
        state = TRANSITIONS[before][action.kind.partition(".")[2]]
        if state == before:
            return []
        self.notes.setdefault(_KEY, {})[action.target] = [state, effective_time(action)]
        return [Event(action.time, "test", action.target, {"state": state, "by": action.by, "comment": action.comment})]


def declare(graph: Graph) -> None:
    graph.nouns.add(Tests.noun)
    graph.apply(Tests, [], outputs=0, key=_KEY, zone=graph.plant.site.timezone)
    plan = ACCEPTANCE.of(graph.plant.settings)
    for key, wanted in (("reflectivity", (units.FRACTION, units.PERCENT)), ("parasitic", (units.POWER,))):
        if tag := getattr(plan, key):
            graph.expect(graph.tag(tag, ("acceptance", key)), ("acceptance", key), *wanted)
    for name, tag in plan.consumers.items():
        graph.expect(graph.tag(tag, ("acceptance", "consumers", name)), ("acceptance", "consumers", name), units.POWER)
    for name, zone in plan.reflectivity_sampling.zones.items() if plan.reflectivity_sampling else ():
        where = ("acceptance", "reflectivity_sampling", "zones", name)
        for tag in (tag for pattern in zone.of for tag in graph.expand(pattern, where)):
            graph.expect(graph.tag(tag, where), where, units.FRACTION, units.PERCENT)
    if plan.system or plan.model or plan.cross_check:
        _check_system(graph)


def _check_system(graph: Graph) -> None:
    plan, systems = ACCEPTANCE.of(graph.plant.settings), testable_systems(graph.facts)
    name = plan.system or next(iter(systems), "")
    if name not in systems:
        if name and not graph.plant.explains(name):
            graph.mistake(("acceptance", "system"), f"there is no system '{name}' with a power{suggest(name, systems)}")
        elif not name and not graph.plant.left_out:
            graph.mistake(("acceptance", "model"), "a model needs a system under 'systems'")
    elif problem := model_problem(plan.model, systems[name]):
        graph.mistake(("acceptance", "model"), problem)
    elif plan.cross_check and not metered_subfields(systems[name]):
        problem = f"'{name}' needs a flow of its own, and subfields that each have a flow and an outlet"
        graph.mistake(("acceptance", "cross_check"), problem)


def metered_subfields(system: SystemInfo) -> list[SystemInfo]:
    """Its parts, if their powers are a second measurement of its own."""
    return [] if system.summed or not all("power" in part.tags for part in system.parts) else list(system.parts)


def model_problem(model: AgreedModelSettings | None, system: SystemInfo) -> str | None:
    """Why the plan's model cannot describe this system."""
    if model is None:
        return None
    if model.series:
        strange = [quantity for quantity in model.series.columns if quantity not in ("power", "dni")]
        return f"the series' quantities are 'power' and 'dni', not '{strange[0]}'" if strange else None
    angle = "inlet" if model.collector else "incidence"
    needed = ("ani", "area", "incident", model.curve.over if model.curve else angle)
    if lacking := [role for role in needed if role not in system.tags]:
        return f"this model needs the tag '{system.name}.{lacking[0]}', which the system does not have"
    if model.trough and not system.can(Capability.LINE_FOCUS):
        return f"the trough model cannot describe '{system.name}', which is a {system.kind}"
    return None
