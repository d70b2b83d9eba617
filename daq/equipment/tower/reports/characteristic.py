"""Fit a tower receiver's steady efficiency against absorbed power and against wind."""

import math
from collections import Counter
from typing import Any

import numpy as np

from daq.analysis.averages import ratio
from daq.core.errors import InputError
from daq.core.times import format_duration
from daq.equipment.tower.analysis.characteristic import (
    OUTLIER,
    USED,
    Characteristic,
    PointFilter,
    characteristic,
    steady_settings,
)
from daq.equipment.tower.analysis.regression import LEAST_POINTS, Fit
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.reports.common import chosen_receiver, has_tower
from daq.equipment.tower.reports.wind import predicted_against_wind
from daq.physics.steadiness import LINE_FIT_SAMPLES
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
    Points,
    Report,
    Request,
    Section,
    Verdict,
)
from daq.reports.frame.listing import Listing

_RANGES = {
    "inlet": "inlet temperatures in degC, such as 285..295",
    "outlet": "outlet temperatures in degC, such as 550..",
    "pressure": "outlet pressures in bar",
    "wind": "wind speeds in m/s, such as ..6.7",
    "tracking": "shares of the field in tracking, such as 0.9..1",
}
_NEEDS = {"pressure": "outlet_pressure", "wind": "wind"}
_ABSORBED, _EFFICIENCY = Axis("Absorbed power", "kW"), Axis("Efficiency", "fraction")
_SCATTER_ONLY = (
    "The interval holds scatter only, and not the instruments' bias. It is that of the points that are kept: with the "
    "outliers, expect about 91 % of new points inside it."
)
_FIT = "Fit, with 95 % prediction interval"


def _range(key: str, text: str) -> tuple[float, float]:
    try:
        low, high = text.split("..")
        limits = float(low.strip() or "-inf"), float(high.strip() or "inf")
        if limits[0] < limits[1] and not high.startswith("."):
            return limits
    except ValueError:
        pass
    raise InputError(f"{key}: expected LOW..HIGH, of which either may be left out; found '{text[:40]}'")


def _choice(request: Request, receiver: Receiver) -> PointFilter:
    ranges = {key: limits for key, limits in receiver.settings.operating_range if limits}
    ranges |= {key: _range(key, request[key]) for key in _RANGES if request[key]}
    ranges = {key: limits for key, limits in ranges.items() if limits != (-math.inf, math.inf)}
    for key, role in _NEEDS.items():
        if key in ranges and role not in receiver.tags:
            raise InputError(f"{key}: the system '{receiver.name}' names no {key}")
    if not 0 <= request["wind-load"] < 1:
        raise InputError("wind-load: must be a share below 100%, such as 75%")
    if request["sample"] == 0:
        raise InputError("sample: must be longer than zero")
    sample = request["sample"] or max(steady_settings(receiver).sample_period, request.engine.plant.settings.scan)
    return PointFilter(ranges, sample, request["wind-load"], request["every-row"])


def build(request: Request) -> Document:
    receiver = chosen_receiver(request)
    choice = _choice(request, receiver)
    found = characteristic(request.history, receiver, request.period, choice)
    points, curve, panels = _points(request, found), _curve(request, found), _panels(request, found)
    predicted, predicted_items = predicted_against_wind(request, receiver, found)
    sections = [
        Section("", _overview(found, choice)),
        Section("Efficiency against absorbed power", _against_power(found, curve)),
        Section("Efficiency against wind", _against_wind(found, choice)),
        Section("Predicted efficiency against wind", predicted_items),
    ]
    if found.panels:
        bars = Bars("Absorbed power", [panel.power for panel in found.panels])
        plot = Plot("Mean absorbed power by panel", Axis(), _ABSORBED, [bars], [panel.name for panel in found.panels])
        sections.append(Section("Panels", [plot, panels.table("panels", "Means over the points in the fit")]))
    sections.append(Section("Steady points", [points.table("points", "Each point", most_shown=20)]))
    data = {
        "system": receiver.name,
        "period": request.period,
        "operating_range": choice.ranges,
        "incident_fit": _fit_json(found.incident),
        "wind_fit": _fit_json(found.wind),
        "predicted_against_wind": predicted,
        "curve": curve.as_json(),
        "panels": panels.as_json(),
        "points": points.as_json(),
    }
    reason = f"a fit needs {LEAST_POINTS} steady points of different power, and there are {found.status.count(USED)}"
    verdict = None if found.incident else Verdict("not enough data", reason)
    return Document(REPORT.title, sections, data, verdict, facts=[("System", receiver.name)])


def _fit_json(fit: Fit | None) -> dict[str, Any] | None:
    keys = ("intercept", "slope", "slope_u95", "deviation", "count", "lowest", "highest")
    return {key: getattr(fit, key) for key in keys} if fit else None


def _overview(found: Characteristic, choice: PointFilter) -> list[Item]:
    counts, figures = Counter(found.status), []
    if fit := found.incident:
        expected, low, high = found.efficiency(np.array([fit.highest]))
        interval = f"95 % prediction interval {low[0] * 100:.1f} to {high[0] * 100:.1f} %"
        figures += [Figure("Highest absorbed power", fit.highest, "kW")]
        figures += [Figure("Efficiency there", expected[0], "fraction", remark=interval)]
    left_out = "; ".join(f"{status}: {count}" for status, count in counts.items() if status != USED)
    figures.append(Figure("Steady points used", counts[USED], remark=f"of {len(found.status)}. {left_out}".strip(". ")))
    samples = f"{LINE_FIT_SAMPLES} samples, {format_duration(choice.sample)} apart,"
    rule = f"A point is steady where {samples} lie close to straight lines (SAND88-8000)."
    ranges = ", ".join(f"{key} {_spell(*limits)}" for key, limits in choice.ranges.items()) or "no limits"
    rule = "Every row in the sun counts as a steady point." if choice.every_row else rule
    items: list[Item] = [Figures(figures), Paragraph(f"{rule} Operating range: {ranges}.")]
    if choice.every_row:
        items.append(Note("No row was checked for steadiness, so start-ups and clouds may bend the fit.", warning=True))
    elif not found.status:
        items.append(Note("If the rows are long means, or already are steady points, use the option every-row."))
    if doubtful := int(np.sum(found.uncertain & found.having(USED))):
        items.append(Note(f"{doubtful} of the points used rest on uncertain values.", warning=True))
    return items


def _spell(low: float, high: float) -> str:
    return f"up to {high:g}" if math.isinf(low) else f"from {low:g}" if math.isinf(high) else f"{low:g} to {high:g}"


def _against_power(found: Characteristic, curve: Listing) -> list[Item]:
    absorbed, fit = found.values["power"], found.incident
    used, outliers = found.having(USED), found.having(OUTLIER)

    def scatter(role: str) -> list[Points]:
        kinds = ("Steady points", used), ("Outliers", outliers), ("Outside the range", ~used & ~outliers)
        y = found.values[role]
        return [Points(name, absorbed[rows], y[rows], hollow=rows is not used) for name, rows in kinds if rows.any()]

    if fit is None:
        return [Plot("Efficiency", _ABSORBED, _EFFICIENCY, scatter("efficiency")), curve.table("curve", "The fit")]
    x = np.linspace(fit.lowest, fit.highest, 60)
    line = Line(_FIT, x, fit.at(x), fit.at(x) - fit.prediction(x), fit.at(x) + fit.prediction(x))
    equation = (
        f"Incident = {fit.intercept:,.0f} kW + {fit.slope:.4f} × absorbed, with a standard deviation of "
        f"{fit.deviation:,.0f} kW. Points beyond two standard deviations of a first fit are left out."
    )
    return [
        Plot("Efficiency", _ABSORBED, _EFFICIENCY, [Line(_FIT, x, *found.efficiency(x)), *scatter("efficiency")]),
        curve.table("curve", "The fit", caption=_SCATTER_ONLY),
        Plot("Incident power", _ABSORBED, Axis("Incident power", "kW"), [line, *scatter("incident")], caption=equation),
    ]


def _against_wind(found: Characteristic, choice: PointFilter) -> list[Item]:
    which = f"points at any wind with at least {choice.wind_load * 100:g} % of the highest absorbed power"
    if (fit := found.wind) is None:
        return [Paragraph(f"Not available: it needs {LEAST_POINTS} {which}, at different wind speeds.")]
    wind, efficiency = found.values["wind"], found.values["efficiency_at_highest"]
    x = np.linspace(fit.lowest, fit.highest, 60)
    layers: list[Line | Points] = [
        Line(_FIT, x, fit.at(x), fit.at(x) - fit.prediction(x), fit.at(x) + fit.prediction(x)),
        Points("Steady points", wind[found.wind_used], efficiency[found.wind_used]),
    ]
    if found.wind_outliers.any():
        layers.append(Points("Outliers", wind[found.wind_outliers], efficiency[found.wind_outliers], hollow=True))
    moved = ", each moved along the characteristic to that power" if found.incident else ""
    remark = f"{fit.count} points, from {fit.lowest:.1f} to {fit.highest:.1f} m/s"
    return [
        Figures([Figure("Change per m/s of wind", fit.slope * 100, "points", 2, fit.slope_u95 * 100, remark)]),
        Plot("Efficiency", Axis("Wind", "m/s"), _EFFICIENCY, layers, caption=f"The {which}{moved}."),
    ]


def _curve(request: Request, found: Characteristic) -> Listing:
    fit = found.incident
    absorbed = np.linspace(fit.highest, fit.lowest, 6) if fit else np.empty(0)
    expected, low, high = found.efficiency(absorbed) if fit else (absorbed,) * 3
    columns = {
        "absorbed_kw": (Column("Absorbed", "kW"), absorbed),
        "incident_kw": (Column("Incident", "kW"), ratio(absorbed, expected)),
        "efficiency": (Column("Efficiency", "fraction"), expected),
        "low": (Column("95 % low", "fraction"), low),
        "high": (Column("95 % high", "fraction"), high),
    }
    return Listing(request, columns)


def _panels(request: Request, found: Characteristic) -> Listing:
    columns = {
        "panel": (Column("Panel"), [panel.name for panel in found.panels]),
        "absorbed_kw": (Column("Absorbed", "kW"), [panel.power for panel in found.panels]),
        "share": (Column("Share", "fraction"), [panel.share for panel in found.panels]),
        "flux_kw_m2": (Column("Absorbed flux", "kW/m2"), [panel.flux for panel in found.panels]),
        "points": (Column("Points"), [panel.points for panel in found.panels]),
    }
    return Listing(request, columns)


def _points(request: Request, found: Characteristic) -> Listing:
    values, unknown = found.values, np.full(len(found.times), np.nan)
    columns = {
        "time": (Column("Time", TIME), found.times),
        "absorbed_kw": (Column("Absorbed", "kW", 0), values["power"]),
        "incident_kw": (Column("Incident", "kW", 0), values["incident"]),
        "efficiency": (Column("Efficiency", "fraction"), values["efficiency"]),
        "dni": (Column("DNI", "W/m2", 0), values["dni"]),
        "inlet": (Column("Inlet", "degC"), values.get("inlet", unknown)),
        "outlet": (Column("Outlet", "degC"), values.get("outlet", unknown)),
        "wind": (Column("Wind", "m/s", 1), values["wind"]),
        "status": (Column("Status"), found.status),
        "uncertain": (Column("Uncertain"), found.uncertain),
    }
    return Listing(request, columns)


REPORT = Report(
    "Receiver characteristic",
    "A tower receiver's steady efficiency against absorbed power and against wind, and each panel's power.",
    build,
    options=[
        SYSTEM,
        *(Option(key, f"use only these {about}; .. lifts the plant file's range") for key, about in _RANGES.items()),
        Option("wind-load", "the least share of the highest power in the fit against wind", "number", "75%"),
        Option("sample", "the time between the 11 samples of a steady point; by default 3min", "duration"),
        Option("every-row", "take every row in the sun as a steady point", "flag"),
    ],
    applies=has_tower,
)
