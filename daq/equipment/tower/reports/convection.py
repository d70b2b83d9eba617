"""Compare a tower receiver's measured and predicted convective loss."""

import numpy as np

from daq.analysis.averages import ratio
from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq.core.times import HOUR, MINUTE, format_duration
from daq.engine.engine import Engine
from daq.equipment.tower.analysis.convection import ConvectionTests, convection_tests
from daq.equipment.tower.live.receiver import COEFFICIENT, RECEIVER_INFOS, Receiver
from daq.equipment.tower.physics.convection import REYNOLDS_RANGE
from daq.equipment.tower.reports.common import chosen_receiver, unstated_note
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

_H = Axis("Coefficient", COEFFICIENT)
_MOST_DRAWN = 1500
_NONE = "no steady interval has hot fluid circulating with no sun on the receiver"


def _has_cylinder(engine: Engine) -> bool:
    return any(receiver.cylinder for receiver in engine.facts[RECEIVER_INFOS].values())


def build(request: Request) -> Document:
    receiver, interval = chosen_receiver(request), request["interval"]
    if not MINUTE <= interval <= 6 * HOUR:
        raise InputError("interval: must be from 1min to 6h")
    found = convection_tests(request.history, request.engine, receiver, request.period, interval)
    by_wind, panels, tests = _by_wind(request, found), _panels(request, found), _tests(request, found)
    budget, warnings = _budget(request, found), _warnings(found, receiver)
    figures = [
        Figure("Measured over predicted", found.agreement, "", 2, found.agreement_u95, "in the correlation's range"),
        Figure("Intervals", len(found.ends), remark=f"{found.unsteady} more were not steady"),
    ]
    method = (
        "Hot fluid circulates with no sun. The heat that it loses, less radiation and conduction, gives the measured "
        "coefficient (SAND85-8250). The predicted one is from the correlations of Siebers and Kraabel. Inputs are "
        f"means over {format_duration(interval)}, and uncertainties are at 95 %."
    )
    notes = [*(Note(text, warning=True) for text in warnings), *unstated_note(found.unstated)]
    listed = tests.table("intervals", "Each interval", ("natural", "forced", "panel_mean"), most_shown=12)
    sections = [Section("", [Figures(figures), Paragraph(method), *notes])]
    if len(found.ends):
        caption = "Systematic errors are common to all intervals, so a mean is no more certain than one of them."
        table = by_wind.table("wind", "Means by wind speed", caption=caption)
        sections.append(
            Section("Against wind", [_wind_plot(found, receiver), table, budget.table("budget", "Mean uncertainty")])
        )
        if found.panels:
            sections.append(
                Section("Panels", [*_panel_plots(found, receiver), panels.table("panels", "Means by panel")])
            )
    sections.append(Section("Intervals", [listed]))
    data = {
        "system": receiver.name,
        "period": request.period,
        "measured_over_predicted": found.agreement,
        "measured_over_predicted_u95": found.agreement_u95,
        "warnings": warnings,
        "unstated": found.unstated,
        "unsteady_intervals": found.unsteady,
        "by_wind": by_wind,
        "budget": budget,
        "panels": panels,
        "intervals": [
            row | {"panels": {name: panel.value[index] for name, panel in found.panels.items()}}
            for index, row in enumerate(tests.as_json())
        ],
    }
    verdict = None if len(found.ends) else Verdict("not enough data", _NONE)
    return Document(REPORT.title, sections, data, verdict, facts=[("System", receiver.name)])


def _warnings(found: ConvectionTests, receiver: Receiver) -> list[str]:
    warnings, (low, high) = [], REYNOLDS_RANGE
    if outside := int(np.sum(~found.in_range)):
        warnings.append(
            f"In {outside} of {len(found.ends)} intervals the Reynolds number is outside the forced correlation's "
            f"range of {low:,.0f} to {high:,.0f}. Their prediction is extrapolated."
        )
    if doubtful := int(found.uncertain.sum()):
        warnings.append(f"{doubtful} of the intervals rest on uncertain values.")
    if receiver.settings.dew_point is None and len(found.ends):
        warnings.append("The plant file names no dew point, so 0 °C is taken for the radiation to the sky.")
    return warnings


def _mean(values: Floats) -> float:
    """The mean of the values that are known."""
    return float(ratio(np.nansum(values), float(np.isfinite(values).sum())))


def _wind_classes(found: ConvectionTests) -> list[Floats]:
    """For each whole m/s that occurs, 1 in its intervals and NaN in the others."""
    speeds = np.floor(np.maximum(found.values["wind"], 0))
    return [np.where(speeds == speed, 1.0, np.nan) for speed in np.unique(speeds)]


def _by_wind(request: Request, found: ConvectionTests) -> Listing:
    classes = _wind_classes(found)

    def means(values: Floats) -> list[float]:
        return [_mean(values * each) for each in classes]

    columns = {
        "wind": (Column("Wind", "m/s", 1), means(found.values["wind"])),
        "intervals": (Column("Intervals"), [int(np.nansum(each)) for each in classes]),
        "measured": (Column("Measured", COEFFICIENT, 1), means(found.measured.value)),
        "measured_u95": (Column("Measured ±", COEFFICIENT, 1), means(found.measured.u95)),
        "predicted": (Column("Predicted", COEFFICIENT, 1), means(found.predicted.value)),
        "predicted_u95": (Column("Predicted ±", COEFFICIENT, 1), means(found.predicted.u95)),
        "natural": (Column("Natural", COEFFICIENT, 1), means(found.natural)),
        "forced": (Column("Forced", COEFFICIENT, 1), means(found.forced)),
        "outside_range": (Column("Outside the range"), [int(np.nansum(~found.in_range * each)) for each in classes]),
    }
    return Listing(request, columns)


def _budget(request: Request, found: ConvectionTests) -> Listing:
    sides = {"measured": found.measured, "predicted": found.predicted} if len(found.ends) else {}
    rows = [(side, source, 2 * _mean(amount)) for side, each in sides.items() for source, amount in each.budget.items()]
    columns = {
        "of": (Column("Coefficient"), [row[0] for row in rows]),
        "source": (Column("Source"), [row[1] for row in rows]),
        "u95": (Column("At 95 %", COEFFICIENT, 2), [row[2] for row in rows]),
    }
    return Listing(request, columns)


def _panels(request: Request, found: ConvectionTests) -> Listing:
    panels = found.panels.values()
    columns = {
        "panel": (Column("Panel"), list(found.panels)),
        "measured": (Column("Measured", COEFFICIENT, 1), [_mean(panel.value) for panel in panels]),
        "measured_u95": (Column("Measured ±", COEFFICIENT, 1), [_mean(panel.u95) for panel in panels]),
        "predicted": (Column("Predicted", COEFFICIENT, 1), list(map(_mean, found.panels_predicted.values()))),
        "intervals": (Column("Intervals"), [int(np.isfinite(panel.value).sum()) for panel in panels]),
    }
    return Listing(request, columns)


def _tests(request: Request, found: ConvectionTests) -> Listing:
    values = found.values
    columns = {
        "end": (Column("End", TIME), found.ends),
        "wind": (Column("Wind", "m/s", 1), values["wind"]),
        "ambient": (Column("Air", "degC", 1), values["ambient"]),
        "wall": (Column("Wall", "degC", 1), values["wall"]),
        "lost_kw": (Column("Heat lost", "kW", 0), -values["power"]),
        "measured": (Column("Measured", COEFFICIENT, 1), found.measured.value),
        "measured_u95": (Column("Measured ±", COEFFICIENT, 1), found.measured.u95),
        "predicted": (Column("Predicted", COEFFICIENT, 1), found.predicted.value),
        "predicted_u95": (Column("Predicted ±", COEFFICIENT, 1), found.predicted.u95),
        "natural": (Column("Natural", COEFFICIENT, 1), found.natural),
        "forced": (Column("Forced", COEFFICIENT, 1), found.forced),
        "in_range": (Column("In range"), found.in_range),
    }
    if found.panels:
        columns["panel_mean"] = Column("Panels' mean", COEFFICIENT, 1), found.panel_mean
    return Listing(request, columns)


def _wind_plot(found: ConvectionTests, receiver: Receiver) -> Plot:
    assert receiver.cylinder
    wind, classes, measured = found.values["wind"], _wind_classes(found), found.measured
    drawn = np.arange(len(wind)) % -(-len(wind) // _MOST_DRAWN) == 0
    x, y, error = ([_mean(values * each) for each in classes] for values in (wind, measured.value, measured.u95))
    speeds, wall, air = (
        np.linspace(0, wind.max() * 1.05, 50),
        _mean(found.values["wall"]),
        _mean(found.values["ambient"]),
    )
    line, band = found.predicted_at(receiver, speeds)
    layers: list[Line | Points] = [Line("Predicted, with its uncertainty", speeds, line, line - band, line + band)]
    for label, rows in (("Measured", found.in_range & drawn), ("Measured, outside the range", ~found.in_range & drawn)):
        if rows.any():
            layers.append(Points(label, wind[rows], measured.value[rows], hollow=label != "Measured"))
    layers.append(Points("Mean of each m/s, with its uncertainty", x, y, error))
    caption = f"The line is for the mean wall temperature of {wall:.0f} °C and air of {air:.0f} °C."
    return Plot("Convective coefficient", Axis("Wind", "m/s"), _H, layers, caption=caption)


def _panel_plots(found: ConvectionTests, receiver: Receiver) -> list[Item]:
    panels, least = found.panels.values(), receiver.settings.convection_test.min_panel_flow
    bars = Bars("Measured", [_mean(each.value) for each in panels], [_mean(each.u95) for each in panels])
    caption = (
        f"The panels' mean by area is {_mean(found.panel_mean):.1f} W/(m² K), and the whole receiver's balance gives "
        f"{_mean(found.measured.value):.1f}. A panel below {least:g} kg/s is "
        "left out. The prediction is a mean around the cylinder."
    )
    plots: list[Item] = [Plot("Mean coefficient by panel", Axis(), _H, [bars], list(found.panels), caption=caption)]
    angles, local = found.around(receiver)
    if len(angles):
        x, y = Axis("Angle from the wind", "deg", (0, 180)), Axis("Local over whole")
        caption = "Means of all panels and intervals at each angle. At 0° a panel faces the wind."
        plots.append(Plot("Around the receiver", x, y, [Points("Measured", angles, local)], caption=caption))
    return plots


REPORT = Report(
    "Convective loss",
    "A tower receiver's measured and predicted convective coefficients, from circulation with no sun.",
    build,
    options=[SYSTEM, Option("interval", "the time over which the inputs are averaged", "duration", "5min")],
    applies=_has_cylinder,
)
