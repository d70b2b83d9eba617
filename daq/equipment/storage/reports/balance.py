"""Give a heat store's charge, discharge, losses and daily balance."""

from daq.analysis.averages import averages
from daq.analysis.period import Period
from daq.core.times import MINUTE
from daq.core.units import ENERGY, FRACTION, POWER
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import SYSTEMS
from daq.equipment.storage.analysis.balance import Balance, balance, findings
from daq.equipment.storage.analysis.summary import columns
from daq.reports.frame import (
    SYSTEM,
    TIME,
    Axis,
    Bars,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Line,
    Note,
    Option,
    Paragraph,
    Plot,
    Report,
    Request,
    Section,
)
from daq.reports.frame.listing import Listing

_MOST_POINTS, _MOST_BARS, _MOST_FINDINGS = 1500, 62, 5
_METHOD = (
    "The loss is charge and heaters, less discharge and the change in store. The round trip is discharge over "
    "discharge plus that loss, and is blank where the balance does not close. The standing loss is the median fall of "
    "the stored heat over the hours in which the store stood idle."
)
_UNMETERED = (
    "Charge and discharge follow from the stored heat, so they cannot check it. For a balance and a round-trip "
    "efficiency, name the meters with 'charge' and 'discharge'."
)


def _is_store(system: SystemInfo) -> bool:
    return system.can(Capability.STORES_HEAT)


def _build(request: Request) -> Document:
    system, history, period = request.system(_is_store, "a storage system"), request.history, request.period
    each, failed = balance(history, system, period.split(request["by"])), findings(history, system, period)
    totals, rows = columns(history, system, [period]), _rows(request, each)
    notes = [finding.text for finding in failed[:_MOST_FINDINGS]]
    notes += [f"The balance fails on {len(failed)} days in all."] * (len(failed) > _MOST_FINDINGS)
    notes += [total.warning for total in totals if total.key == "coverage" and total.warning]
    opening: list[Item] = [
        *(Note(text, warning=True) for text in notes),
        Figures([Figure(total.title, float(total.values[0]), total.unit) for total in totals if total.title]),
        Paragraph(_METHOD if each.metered else _UNMETERED),
        _course(request, system, period),
    ]
    hidden = () if each.metered else ("loss_kwh", "unaccounted_kwh", "allowed_kwh", "round_trip_efficiency")
    table = rows.table("periods", "", without=hidden, one_scale=True)
    sections = [Section("", opening), Section(f"By {request['by']}", [*_bars(each), table])]
    data = {"system": system.name, "period": period, **{total.key: float(total.values[0]) for total in totals}}
    return Document(
        REPORT.title, sections, data | {"periods": rows, "findings": failed}, facts=[("System", system.name)]
    )


def _rows(request: Request, found: Balance) -> Listing:
    listed = {
        "period": (Column("Period"), [period.name for period in found.periods]),
        "charge_kwh": (Column("Charged", ENERGY), found.charge),
        "discharge_kwh": (Column("Discharged", ENERGY), found.discharge),
        "change_kwh": (Column("Change in store", ENERGY), found.change),
        "loss_kwh": (Column("Lost", ENERGY), found.loss),
        "unaccounted_kwh": (Column("Beyond the design", ENERGY), found.unaccounted),
        "allowed_kwh": (Column("Allowed", ENERGY), found.allowed),
        "round_trip_efficiency": (Column("Round trip", FRACTION), found.round_trip),
        "standing_loss_kw": (Column("Standing loss", POWER), found.idle_loss),
        "idle_hours": (Column("Idle", "h", 1), found.idle_hours),
        "coverage": (Column("Coverage", FRACTION), found.coverage),
    }
    return Listing(request, listed)


def _course(request: Request, system: SystemInfo, period: Period) -> Plot:
    step = (period.length // _MOST_POINTS // MINUTE + 1) * MINUTE
    found = averages(request.history, [system.tags["stored"], system.tags["usable"]], period.grid(step))
    lines = [
        Line(role.capitalize(), found.ends, found[system.tags[role]].mean, dashed=role == "usable")
        for role in ("stored", "usable")
    ]
    return Plot("Heat in store", Axis(unit=TIME), Axis("Heat", ENERGY), lines)


def _bars(found: Balance) -> list[Plot]:
    bars, names = (
        [Bars("Charged", found.charge), Bars("Discharged", found.discharge)],
        [each.name for each in found.periods],
    )
    return (
        [Plot("Charge and discharge", Axis(), Axis("Heat", ENERGY), bars, names)]
        if 1 < len(names) <= _MOST_BARS
        else []
    )


REPORT = Report(
    "Storage",
    "A heat store's charge, discharge, standing loss and round-trip efficiency, and whether its daily balance closes.",
    _build,
    [SYSTEM, Option("by", "the length of a row", default="day", choices=("day", "month"))],
    lambda engine: any(map(_is_store, engine.facts[SYSTEMS].values())),
)
