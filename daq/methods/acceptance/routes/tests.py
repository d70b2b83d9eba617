"""Acceptance tests: their marks, and the power test as it stands now."""

import threading
from datetime import datetime
from typing import Annotated, Any, Literal, cast

import numpy as np
from pydantic import Field

from daq.analysis.period import Period
from daq.core.errors import NotFound, Refused
from daq.core.times import SECOND
from daq.core.units import POWER
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.acceptance.analysis import journal
from daq.methods.acceptance.analysis.choosing import setup_of_period, setup_of_test
from daq.methods.acceptance.analysis.planning import worth_at_start
from daq.methods.acceptance.analysis.setup import system_under_test
from daq.methods.acceptance.analysis.starting import length_of, notices_at_start
from daq.methods.acceptance.analysis.status import Monitor
from daq.methods.acceptance.analysis.zero import USUAL_LENGTH, ZERO_CHECK, measure_offset
from daq.methods.acceptance.settings import ACCEPTANCE, TESTS, TestName
from daq.reports.frame.as_json import drawn_plot
from daq.reports.frame.document import TIME
from daq.reports.frame.plots import Axis, Plot, Points
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, RequestModel, Shape, Stamp, Time

routes = Routes("acceptance", "Acceptance tests")


class Stretch(Shape):
    start: Stamp
    end: Stamp


class AgreedStop(Shape):
    start: Stamp
    end: Stamp | None
    by: str
    reason: str


class TestNote(Shape):
    time: Stamp
    by: str
    text: str


class AcceptanceTest(Shape):
    name: str
    state: Literal["running", "paused", "stopped"]
    system: str | None
    tests: list[str] | None
    """Those chosen at its start; null if they are the plan's."""
    start: Stamp
    end: Stamp | None
    by: str
    pauses: list[AgreedStop]
    notes: list[TestNote]
    verbs: list[str]
    """What its state allows."""


class RunCriterion(Shape):
    name: str
    value: float | None
    limit: float
    unit: str
    """The unit of the value and the limit. A drift's ends in `/h`."""
    bound: Literal["max", "min"]
    state: Literal["met", "broken", "unchecked", "waiting"]
    text: str


class RejectedStretch(Stretch):
    criteria: list[str]
    reason: str


class PowerTestStatus(Shape):
    time: Stamp
    system: str
    test: AcceptanceTest | None
    """The test that is under way. Without one, runs are still found, under the running plant file."""
    state: Literal["settling", "run", "blocked", "closed", "paused"]
    needs_runs: bool
    """False while the test that is under way does not rest on the power test."""
    message: str
    remaining: float | None
    """Seconds until the run can start, or until it ends."""
    run: Stretch | None
    """The run that is under way, or the earliest possible."""
    blocking: list[str]
    criteria: list[RunCriterion]
    runs: list[dict[str, Any]]
    """Today's, as `daq accept power --json` gives them, before outliers are sorted out."""
    rejected: list[RejectedStretch]
    changes: list[str]
    """What has changed since the plan was frozen."""


class _Watch:
    """Keeps one monitor for as long as the day, the test and the past stay the same."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._lock = engine, threading.Lock()
        self._kept: tuple[object, Monitor] | None = None

    def status(self, history: History, name: str | None) -> Any:
        system_under_test(self._engine)
        tests, now = journal.tests_in(history), history.last_time()
        if now is None:
            raise Refused("the history has no rows yet")
        test = journal.named(tests, name) if name else journal.latest(tests)
        if name and test and test.end:
            raise Refused(f"the test '{name}' is stopped; see the report 'acceptance'")
        test = None if test and test.end else test
        today = Period.around(now, "day", self._engine.plant.site.timezone)
        key = test, today, history.events(today.start, None, "history", subject="recalculated", latest=1)
        with self._lock:
            if self._kept is None or self._kept[0] != key:
                engine = self._engine
                setup = setup_of_test(engine, history, test) if test else setup_of_period(engine, history, today)
                self._kept = key, Monitor(setup)
            return self._kept[1].status(now)


class StatusQuery(RequestModel):
    test: str | None = None
    """Default: the newest that is under way."""


@routes.get("/api/v1/acceptance", "viewer")
async def status(call: Call, query: StatusQuery) -> PowerTestStatus:
    """The power test as it stands: settling, in a run, or what blocks it. It changes every 10 seconds."""
    catalogue = call.context.index
    watch: _Watch = catalogue.kept.setdefault("acceptance", _Watch(catalogue.engine))
    found: PowerTestStatus = await call.read(watch.status, call.live.history, query.test)
    return found


class DrawnPlot(Shape):
    title: str
    caption: str
    svg: str


@routes.get("/api/v1/acceptance/plot", "viewer")
async def runs_plot(call: Call, query: StatusQuery) -> DrawnPlot:
    """The power of today's runs beside the model's, drawn."""
    runs = (await status(call, query))["runs"]
    starts, ends = (
        np.array([datetime.fromisoformat(run[key]).timestamp() for run in runs]) for key in ("start", "end")
    )
    layers = []
    for label, key, place in (("Measured", "power", 0.4), ("Model", "model", 0.6)):
        if any(run[key] for run in runs):
            values, bands = ([(run[key] or {}).get(part) for run in runs] for part in ("value", "u95"))
            layers.append(
                Points(label, (starts + (ends - starts) * place) * SECOND, values, bands, hollow=key == "model")
            )
    known = any(run["power"]["u95"] is not None for run in runs)
    title = "Power of each run" + (", with its 95 % uncertainty" if known else "; its uncertainty is not known")
    caption = "" if len(layers) > 1 else "The test plan has no model for these runs to be compared with."
    times = Axis("", TIME, ((starts[0] - 600) * SECOND, (ends[-1] + 600) * SECOND) if runs else (None, None))
    plot = Plot(title, times, Axis("Power", POWER), layers, caption=caption)
    return cast(DrawnPlot, await call.compute(drawn_plot, plot, call.live.engine.plant.site.timezone, 5.5))


async def _tests(call: Call) -> dict[str, Any]:
    zone = call.live.engine.plant.site.timezone
    return {name: test.describe(zone) for name, test in (await call.read(journal.tests_in, call.live.history)).items()}


@routes.get("/api/v1/tests", "viewer")
async def tests(call: Call) -> list[AcceptanceTest]:
    """Every acceptance test, the latest first."""
    return list((await _tests(call)).values())[::-1]


class MarkBody(ActionBody):
    at: Time | None = None
    """An earlier time for the mark. Default: now."""
    system: str | None = None
    """The system to test, for `start`. Default: the plan's."""
    tests: Annotated[list[TestName], Field(min_length=1)] | None = None
    """The tests that the verdict rests on, for `start`. Default: the plan's."""


async def _mark(call: Call, verb: str, body: MarkBody) -> AcceptanceTest:
    name, details = call.path["name"], dict[str, Any]({} if body.at is None else {"at": body.at})
    if verb == "start":
        details["system"] = system_under_test(call.live.engine, body.system).name
        details["revision"] = (await call.read(call.live.history.revision)).number
        details |= {"tests": list(dict.fromkeys(body.tests))} if body.tests else {}
    await call.act(f"test.{verb}", name, body, details)
    if (test := (await _tests(call)).get(name)) is None:
        raise NotFound(f"the journal has no start of the test '{name}'")
    described: AcceptanceTest = test
    return described


class StartedTest(AcceptanceTest):
    worth: str
    """How far short a plant may fall and still pass under this plan, in words."""
    notices: list[str]
    """How long its tests take, and which other tests it overlaps."""


class PlannedTest(Shape):
    name: str
    planned: bool
    """Whether the plan names it."""
    length: str
    """How long it takes, in words."""


class TestPlan(Shape):
    tests: list[PlannedTest]
    worth: str


@routes.get("/api/v1/test-plan", "viewer")
async def plan(call: Call) -> TestPlan:
    """The tests that can be chosen at a start, and what a pass is worth."""
    engine, agreed = call.live.engine, ACCEPTANCE.of(call.live.engine.plant.settings)
    choices = [PlannedTest(name=name, planned=name in agreed.tests, length=length_of(agreed, name)) for name in TESTS]
    worth = await call.read(worth_at_start, engine, call.live.history, system_under_test(engine))
    return TestPlan(tests=choices, worth=worth)


@routes.post("/api/v1/tests/{name}/start", "engineer")
async def start(call: Call, body: MarkBody) -> StartedTest:
    """Start a test. This freezes the plan and the calibrations, and keeps its rows from being dropped."""
    test, engine = await _mark(call, "start", body), call.live.engine
    worth = await call.read(worth_at_start, engine, call.live.history, system_under_test(engine, body.system))
    notices = await call.read(notices_at_start, engine, call.live.history, test["name"])
    return cast(StartedTest, {**test, "worth": worth, "notices": notices})


@routes.post("/api/v1/tests/{name}/pause", "engineer")
async def pause(call: Call, body: MarkBody) -> AcceptanceTest:
    """Begin an agreed stop. The comment is the reason, and is required."""
    return await _mark(call, "pause", body)


@routes.post("/api/v1/tests/{name}/resume", "engineer")
async def resume(call: Call, body: MarkBody) -> AcceptanceTest:
    """End an agreed stop."""
    return await _mark(call, "resume", body)


@routes.post("/api/v1/tests/{name}/stop", "engineer")
async def stop(call: Call, body: MarkBody) -> AcceptanceTest:
    """End a test for good."""
    return await _mark(call, "stop", body)


@routes.post("/api/v1/tests/{name}/note", "operator")
async def note(call: Call, body: MarkBody) -> AcceptanceTest:
    """Add a note to a test's report, given as the comment."""
    return await _mark(call, "note", body)


class ZeroCheckBody(ActionBody):
    start: Time | None = None
    """Default: 10 minutes before the end."""
    end: Time | None = None
    """Default: now."""
    system: str | None = None


class ZeroCheck(Stretch):
    system: str
    offset: float
    """What the outlet reads above the inlet, in K."""
    u95: float
    temperature: float
    samples: int


@routes.post("/api/v1/zero-checks", "engineer")
async def zero_check(call: Call, body: ZeroCheckBody) -> ZeroCheck:
    """Measure and record the offset between the inlet and outlet sensors, while both are at one temperature."""
    system, zone = system_under_test(call.live.engine, body.system), call.live.engine.plant.site.timezone
    end = body.end or call.now()
    period = Period(body.start or end - USUAL_LENGTH, end, zone)
    found = await call.read(measure_offset, call.live.history, system, period)
    await call.act(ZERO_CHECK, system.name, body, found)
    return cast(ZeroCheck, found | period.as_json() | {"system": system.name})
