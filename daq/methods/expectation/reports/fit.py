"""Fit the field's dynamic model, and show how well it follows the measurements. `daq fit` also writes it."""

from collections.abc import Iterator
from typing import Any

from daq.core import units
from daq.engine.systems import collectors_in
from daq.methods.expectation.analysis import SystemFit, fit_system, has_model_inputs
from daq.methods.expectation.analysis.system import Fitted
from daq.methods.expectation.live.inputs import USUAL_AMBIENT
from daq.methods.expectation.reports import parameters, plots
from daq.reports.frame import (
    SYSTEM,
    Column,
    Document,
    Figure,
    Figures,
    Item,
    Note,
    Option,
    Paragraph,
    Report,
    Request,
    Section,
    Table,
)
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import percent

CLEAN = Option("clean", "give the optical efficiency of the period's cleanest week, not its usual one", "flag")
_WANTED = "a system that collects sunlight, with its aperture and its power"
_NOTABLE, _ROUGH, _MANY_DAYS = 0.01, 0.2, 10


def _build(request: Request) -> Document:
    system = request.system(has_model_inputs, _WANTED)
    found = fit_system(request.history, request.engine, system.name, request.period, request.progress)
    whole, keys = found.whole, found.keys(found.cleanest if request[CLEAN.name] else 1.0)
    remarks = list(_remarks(found, clean=request[CLEAN.name]))
    if "ambient" not in system.tags:
        remarks.append(Note(f"Without 'ambient', the air is taken to be at {USUAL_AMBIENT:g} degC."))
    sections = [
        Section("", [*_score(whole), *remarks]),
        Section("The parameters", [parameters.table(whole.fit), *parameters.notes(whole.fit)]),
        *([Section("The parts", [_parts(found)])] if found.parts else []),
        Section("Model and measurement", list(plots.traces(whole))),
        Section("Residuals", list(plots.residuals(whole))),
    ]
    data = {"system": system.name, "model": keys, **_as_json(whole), "cleanest": found.cleanest}
    data["parts"] = {name: parameters.as_json(part.fit) for name, part in found.parts.items()}
    return Document(REPORT.title, sections, data, facts=[("System", system.name)])


def _as_json(fitted: Fitted) -> dict[str, Any]:
    return parameters.as_json(fitted.fit) | {"unseen": fitted.unseen}


def _score(whole: Fitted) -> list[Item]:
    fit, unseen = whole.fit, whole.unseen
    eta0, hours = fit.estimates["eta0"], float(fit.samples.seconds[fit.sunny].sum()) / 3600
    figures = [Figure("Optical efficiency", eta0.value, units.FRACTION, 1, eta0.u95), Figure("Sunshine", hours, "h", 0)]
    if unseen is None:
        return [
            Figures(figures),
            Note("There are too few sunny days to try the model on days that it did not see.", True),
        ]
    figures += [
        Figure("Power, rms", unseen.power_rms, units.FRACTION, 1, remark="in unseen sunshine"),
        Figure("Outlet, rms", unseen.outlet_rms_k, "K", 1, remark="in unseen sunshine"),
        Figure("A day's energy", unseen.daily_median, units.FRACTION, 1, remark="median error on unseen days"),
    ]
    side = "above" if unseen.total > 0 else "below"
    most = "on 9 days in 10" if unseen.days >= _MANY_DAYS else "on most days"
    each = f", and within {percent(unseen.daily_nine_in_ten)} {most}" if unseen.days > 1 else ""
    words = (
        f"Every third sunny day was set aside, and the model fitted on the rest. On those days ({unseen.days} with "
        f"enough heat to judge) its energy is {percent(abs(unseen.total))} {side} the measured in all{each}. "
        "The parameters rest on all days."
    )
    rough = Note(
        "The model follows single rows poorly, so trust only its sums over weeks. The usual causes are long rows, "
        "collectors out of focus that no 'tracking' or 'limited' shows, and readings that lag one another.",
        warning=True,
    )
    return [Figures(figures), Paragraph(words), *([rough] if unseen.power_rms > _ROUGH else [])]


def _remarks(found: SystemFit, *, clean: bool) -> Iterator[Note]:
    yield Note(
        "A fitted model shows what changes from now on, not a shortfall that was there from the start. Its alarm is "
        f"raised when the heat stays short by {percent(found.whole.band)} of the absorbed light."
    )
    if found.ceiling:
        yield Note(
            f"The power levels off at {found.ceiling:,.0f} kW while the light goes on rising, so the plant sheds "
            "sunlight. Hours bright enough for that were left out, and the model file has this 'ceiling'.",
            warning=True,
        )
    if found.cleanest > 1 + _NOTABLE:
        how = "The model file has that state." if clean else "With --clean, the model file gets that state."
        yield Note(f"The best week absorbed {percent(found.cleanest - 1)} more than the period's usual one. {how}")
    if found.unfitted:
        yield Note(f"Too little data to fit {', '.join(found.unfitted)}: the model above it stands in.", warning=True)


def _parts(found: SystemFit) -> Table:
    columns = [Column("Part"), Column("eta0", decimals=3), Column("95 % interval", "±", 3)]
    columns += [Column("Against the whole", units.FRACTION, 1), Column("Heat loss", "W/m2", 1)]
    columns += [Column("a5", "J/(m2 K)", 0), Column("Alarm band", units.FRACTION, 1)]
    rows: list[list[Cell]] = []
    for name, part in found.parts.items():
        eta0, values = part.fit.estimates["eta0"], part.fit.values
        relative, loss = eta0.value / found.whole.fit.values["eta0"], parameters.usual_loss(part.fit)[1]
        rows.append([name, eta0.value, eta0.shown_u95(3), relative, loss.value, values["a5"], part.band])
    caption = "Each has the whole's incidence modifier. A part that differs may owe that to its meters."
    return Table("parts", "", columns, rows, caption=caption)


REPORT = Report(
    "Model fit",
    "The field's optical efficiency, incidence modifier, heat loss and thermal mass, found from ordinary operation.",
    _build,
    [SYSTEM, CLEAN],
    lambda engine: any(map(has_model_inputs, collectors_in(engine.facts).values())),
)
