"""The plant as pages need to know it. It names tags, whose values come from the stream."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import cast

from daq.config.plant import Plant
from daq.config.sources import Point
from daq.config.systems import Level
from daq.core.link import HEALTH_TAGS
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.engine.health.findings import HEALTH_CHECKS
from daq.engine.points.calibration import CALIBRATIONS
from daq.engine.signals import groups
from daq.engine.signals.groups import GROUPS
from daq.engine.stow.description import STOWS
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import SYSTEMS
from daq.web.overview import Card, Stage, cards_of, path_of
from daq.web.shapes import Shape, Stamp, stamp
from daq.web.tag_index import TagIndex


class Site(Shape):
    name: str
    latitude: float
    longitude: float
    elevation: float
    timezone: str
    """An IANA name, or a fixed offset such as `+02:00`; both suit JavaScript's `Intl`."""


class Criterion(Shape):
    """A condition of steady state."""

    name: str
    """The criterion's name, as among the labels of the `unsteady` tag."""
    tag: str
    """Its margin."""
    limit: float
    """The limit, in the parameter's unit, or a share of its mean; for a drift, per hour."""
    relative: bool


class System(Shape):
    """A system, or a part of one."""

    name: str
    kind: str
    level: Level
    description: str
    aperture: float | None
    """m2."""
    fluid: str
    """Empty if it has none."""
    capabilities: list[Capability]
    cards: list[Card]
    tags: dict[str, str]
    """The tag of each role that it has: `dni`, `power`, `efficiency`, `efficiency_u95`, `steady`, `outlet`..."""
    criteria: list[Criterion]
    parts: list["System"]


class StowTags(Shape):
    demand: str
    first_cause: str
    cause: str
    causes: str
    state: str
    stowed: str | None
    """Null without position feedback."""


class StowTotals(Shape):
    share: str
    time: str
    time_today: str
    incident: str | None
    incident_today: str | None


class Watched(Shape):
    """A reading that demands stow above a limit."""

    cause: str
    tag: str
    limit: float
    row: str | None
    """The row that it stows alone."""


class Stow(Shape):
    name: str
    system: str | None
    field: StowTags
    rows: dict[str, StowTags]
    totals: dict[str, StowTotals]
    """The totals, by cause."""
    rows_demanded: str | None
    watched: list[Watched]


class Group(Shape):
    """Redundant sensors."""

    name: str
    """The tag of the chosen value."""
    rule: str
    members: list[str]
    unit: str
    tolerance_share: float | None
    """The larger of this share and the amount counts. Null if the sensors are not expected to agree."""
    tolerance_amount: float | None
    available: str | None
    """The tag that counts the usable members."""
    disagree: str | None
    used: list[str]
    """Tags of flags whose labels are the members; one for every 32 of them."""
    outvoted: list[str]


class Device(Shape):
    name: str
    address: str
    points: int
    """How many; `/api/v1/tags?link=NAME` lists them."""
    health: dict[str, str]
    """The tags of `online`, `last_reply`, `response_time`, `timeouts`, `errors` and `overruns`, where it has them."""
    fastest_point: str | None
    """The tag that it reads most often. While it does not answer, that tag's `cause` says why."""


class Source(Device):
    driver: str
    interval_seconds: float
    devices: list[Device]


class Calibration(Shape):
    tag: str
    certificate: str
    valid_from: Stamp | None
    replaced: Stamp | None
    """When the next one took over, or will."""
    due: Stamp | None


class HealthCheck(Shape):
    name: str
    """The name of its tag, which is 1 while the fault is found, and of its alarm."""
    check: str
    subject: str
    description: str


class ManualSignal(Shape):
    """A tag whose value is entered by hand."""

    tag: str
    unit: str
    description: str
    range: list[float] | None
    valid_seconds: float | None


class Output(Shape):
    name: str
    kind: str
    notifies: bool
    online: str
    """A tag, as `backlog` is."""
    backlog: str


class Description(Shape):
    revision: str
    """It changes with each reload and restart."""
    site: Site
    scan_seconds: float
    tag_count: int
    systems: list[System]
    path: list[Stage]
    stow: list[Stow]
    groups: list[Group]
    sources: list[Source]
    calibrations: list[Calibration]
    health_checks: list[HealthCheck]
    manual_signals: list[ManualSignal]
    outputs: list[Output]


def description_of(index: TagIndex) -> Description:
    if "description" not in index.kept:
        index.kept["description"] = _describe(index.engine, index.revision)
    return cast(Description, index.kept["description"])


def _describe(engine: Engine, revision: str) -> Description:
    plant, site, facts = engine.plant, engine.plant.site, engine.facts
    zone = str(site.timezone).removeprefix("UTC") or "UTC"
    return Description(
        revision=revision,
        site=Site(
            name=site.name, latitude=site.latitude, longitude=site.longitude, elevation=site.elevation, timezone=zone
        ),
        scan_seconds=plant.settings.scan / SECOND,
        tag_count=len(engine.tags),
        systems=[_system(system, cards_of(engine, system)) for system in facts[SYSTEMS].values()],
        path=path_of(engine),
        stow=[cast(Stow, asdict(stow)) for stow in facts[STOWS].values()],
        groups=[_group(engine, group) for group in facts[GROUPS].values()],
        sources=[_source(engine, name) for name in plant.sources],
        calibrations=[each for tag in facts[CALIBRATIONS] for each in calibrations_of(engine, tag)],
        health_checks=[cast(HealthCheck, asdict(finding)) for finding in facts[HEALTH_CHECKS]],
        manual_signals=list(_manual_signals(engine)),
        outputs=_outputs(plant),
    )


def _system(info: SystemInfo, cards: Sequence[Card] = ()) -> System:
    return System(
        name=info.name,
        kind=info.kind,
        level=info.level,
        description=info.settings.description,
        aperture=info.aperture,
        fluid=info.optional_fluid.name if info.optional_fluid else "",
        capabilities=sorted(info.capabilities),
        cards=list(cards),
        tags=dict(info.tags),
        criteria=[
            Criterion(name=each.name, tag=tag, limit=each.limit, relative=each.relative)
            for tag, each in info.criteria.items()
        ],
        parts=[_system(part) for part in info.parts],
    )


def _group(engine: Engine, group: groups.Group) -> Group:
    available, disagree = (f"{group.name}.{role}" for role in ("available", "disagree"))
    return Group(
        name=group.name,
        rule=group.rule,
        members=list(group.members),
        unit=group.unit,
        tolerance_share=group.tolerance[0] if group.tolerance else None,
        tolerance_amount=group.tolerance[1] if group.tolerance else None,
        available=available if available in engine.infos else None,
        disagree=disagree if disagree in engine.infos else None,
        used=list(group.used_tags),
        outvoted=list(group.outvoted_tags),
    )


def _health(engine: Engine, link: str) -> dict[str, str]:
    tags = {role: f"{link}.{role}" for role in HEALTH_TAGS} | {"overruns": f"daq.{link}.overruns"}
    return {role: tag for role, tag in tags.items() if tag in engine.infos and engine.infos[tag].origin == "diagnostic"}


def _source(engine: Engine, name: str) -> Source:
    plan = engine.plant.sources[name]
    sensors = [point for point in plan.points if not point.diagnostic]
    counts, last = Counter(point.link for point in sensors), {point.link: point for point in sensors}
    slowest_first = sorted(sensors, key=lambda point: -(point.interval or 0))
    fastest = {point.link: point.tag for point in slowest_first}
    links = (p.tag.removesuffix(".online") for p in plan.points if p.diagnostic and p.tag.endswith(".online"))
    return Source(
        name=name,
        driver=str(engine.plant.settings.sources[name]["driver"]),
        address=plan.address,
        interval_seconds=engine.plant.intervals[name] / SECOND,
        points=len(sensors),
        health=_health(engine, name),
        fastest_point=slowest_first[-1].tag if sensors else None,
        devices=[
            Device(
                name=link,
                address=_place(last.get(link)),
                points=counts[link],
                health=_health(engine, link),
                fastest_point=fastest.get(link),
            )
            for link in links
            if link != name
        ],
    )


def _place(point: Point | None) -> str:
    """A point's address begins with its device's: "unit 3, holding 10, float32"."""
    return point.address.partition(",")[0] if point else ""


def calibrations_of(engine: Engine, tag: str) -> list[Calibration]:
    return [
        Calibration(
            tag=tag,
            certificate=each.certificate,
            valid_from=stamp(each.valid_from),
            replaced=stamp(each.replaced),
            due=stamp(each.due),
        )
        for each in engine.facts[CALIBRATIONS].get(tag, ())
    ]


def _manual_signals(engine: Engine) -> Iterator[ManualSignal]:
    for tag, signal in engine.plant.settings.signals.items():
        if manual := signal.manual:
            yield ManualSignal(
                tag=tag,
                unit=engine.infos[tag].unit,
                description=signal.description,
                range=list(manual.range) if manual.range else None,
                valid_seconds=manual.valid_for / SECOND if manual.valid_for else None,
            )


def _outputs(plant: Plant) -> list[Output]:
    return [
        Output(name=name, kind=each.kind, notifies=notifies, online=f"daq.{name}.online", backlog=f"daq.{name}.backlog")
        for notifies, section in ((False, plant.settings.outputs), (True, plant.settings.notifications))
        for name, each in section.items()
    ]
