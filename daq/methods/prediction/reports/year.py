"""Predict a steam plant's year from its fitted model: as it is, and with other collectors, pipes or ground."""

import calendar
from collections.abc import Iterator

import numpy as np

from daq.analysis.averages import averages, ratio
from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq.core.times import DAY
from daq.core.units import ENERGY, FRACTION
from daq.engine.systems import SystemInfo
from daq.equipment.steam.analysis import WANTED, has_steam, is_steam, settings_of
from daq.methods.expectation.analysis import load_samples
from daq.methods.prediction.analysis import weather
from daq.methods.prediction.analysis.plant import AS_FITTED, fitted_loop, variants
from daq.methods.prediction.analysis.running import predict
from daq.physics.sun import Sun
from daq.reports.frame import (
    SYSTEM,
    Axis,
    Bars,
    Column,
    Document,
    Figure,
    Figures,
    Note,
    Option,
    Plot,
    Report,
    Request,
    Section,
    Table,
)
from daq.reports.frame.wording import percent

_MOST_DAILY_DNI = 13.0


def _monthly(text: str | None) -> list[float]:
    try:
        values = [float(each) for each in text.split(",")] if text else []
    except ValueError:
        values = [-1.0]
    if len(values) not in (0, 1, 12) or not all(0 < value <= _MOST_DAILY_DNI for value in values):
        raise InputError(f"dni: give one or twelve figures between commas, in kWh/m2 a day up to {_MOST_DAILY_DNI:g}")
    return values * 12 if len(values) == 1 else values


def _tank(request: Request) -> tuple[float, float] | None:
    loss, mass = request["tank-loss"], request["tank-mass"]
    if loss is None and mass is None:
        return None
    if loss is None or mass is None or min(loss, mass) < 0:
        raise InputError("give both tank-loss and tank-mass, and neither below zero")
    return loss, mass * 1e3


def _build(request: Request) -> Document:
    system, site, period = request.system(is_steam, WANTED), request.engine.plant.site, request.period
    monthly, tank, field = _monthly(request["dni"]), _tank(request), settings_of(system)
    history, sun = request.history, Sun(site.latitude, site.longitude, site.elevation)
    with request.progress("predicting", 3) as advance:
        samples = load_samples(history, request.engine, system.name, period)
        loop = fitted_loop(history, request.engine, system, samples, period)
        advance(1)
        known = weather.recorded(history, system, sun, period)
        check = _check(request, system, known, predict([loop], field, sun, known)[1][0])
        advance(1)
        year, plants = weather.year(known, sun, period, monthly), variants(loop, field.design.optical_efficiency, tank)
        resource, heat = predict(list(plants.values()), field, sun, year)
        advance(1)
    yearly, efficiency = heat.sum(axis=1), ratio(heat.sum(axis=1), resource.sum(axis=1))
    rows = list(zip(plants, yearly.tolist(), efficiency.tolist(), (ratio(yearly, yearly[0]) - 1).tolist(), strict=True))
    columns = [Column("Plant"), Column("Heat as steam", ENERGY), Column("Sun to steam", FRACTION, 1)]
    columns.append(Column("Against the fitted plant", FRACTION, 1))
    by_month = [np.bincount(year.months, each)[1:] for each in heat]
    names = list(calendar.month_abbr)[1:]
    plot = Plot("Heat as steam, by month", Axis(), Axis("", ENERGY), [Bars(AS_FITTED, by_month[0])], names)
    figures = [Figure("Heat as steam in a year", yearly[0], ENERGY), Figure("Sun to steam", efficiency[0], FRACTION, 1)]
    caption = (
        "Each change is made alone, to the plant with collectors at design efficiency if the plant file gives that."
    )
    sections = [
        Section("", [Figures(figures), *_notes(len(known.days), check, scaled=bool(monthly))]),
        Section("What if", [Table("variants", "", columns, rows, caption=caption), plot]),
    ]
    found = [
        {"plant": name, "delivered_kwh": kwh, "efficiency": share, "by_month_kwh": months}
        for (name, kwh, share, _), months in zip(rows, by_month, strict=True)
    ]
    data = {
        "system": system.name,
        "recorded_days": len(known.days),
        "predicted_over_measured": check,
        "variants": found,
    }
    return Document(REPORT.title, sections, data, facts=[("System", system.name)])


def _check(request: Request, system: SystemInfo, known: weather.Weather, predicted: Floats) -> float:
    """The predicted over the measured heat of the recorded days."""
    starts, tag = known.times[:, 0], system.tags["delivered"]
    edges = np.union1d(starts, starts[-1] + DAY)
    measured = averages(request.history, [tag], edges)[tag].integral
    return float(ratio(predicted[np.isfinite(measured)].sum(), float(np.nansum(measured))))


def _notes(days: int, check: float, *, scaled: bool) -> Iterator[Note]:
    if np.isfinite(check):
        yield Note(
            f"On the {days} recorded days the model gives {percent(check)} of the heat that was delivered. It knows no "
            "stow, no outage and no day without demand."
        )
    if scaled:
        yield Note("The recorded days' clouds were scaled to the DNI that was given for each month.")
    elif days < 330:
        yield Note(
            f"Only {days} days of weather are on record, and the rest of the year borrows their clouds and air. Give "
            "the site's monthly DNI with --dni for a figure that does not rest on this season.",
            warning=True,
        )


REPORT = Report(
    "Yearly prediction",
    "A steam plant's year from its fitted model, and what other collectors, pipes or ground would change.",
    _build,
    [
        SYSTEM,
        Option("dni", "the mean daily DNI in kWh/m2: one figure, or twelve from January on, between commas"),
        Option("tank-loss", "an expansion tank's heat loss in W/K, to try a flow through it", "number"),
        Option("tank-mass", "that tank's heat capacity with its oil, in kJ/K", "number"),
    ],
    has_steam,
)
