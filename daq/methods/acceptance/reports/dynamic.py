"""The dynamic test's tables and plots."""

import numpy as np

from daq.core import units
from daq.methods.acceptance.analysis.dynamic import DynamicTest
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.reports.common import figure, unstated_note
from daq.methods.acceptance.reports.worth import rules_table
from daq.methods.expectation.analysis import PartFit, run
from daq.reports.frame import TIME, Axis, Bars, Column, Figure, Figures, Item, Line, Note, Paragraph, Plot, Table

_METHOD = (
    "The field's model is fitted to the test's rows, which takes the stored heat out of them. The fitted field and the "
    "guarantee are then given the same sunshine and temperatures. The U95 holds the instruments, the fit's scatter "
    "when days or hours are left out in turn, its distance from the measured heat, and 0.5 % for the model's form."
)


def dynamic_items(setup: Setup, test: DynamicTest) -> list[Item]:
    lacks: list[Item] = [] if test.verdict else [Note(f"Not enough data: {text}.", warning=True) for text in test.lacks]
    columns = [Column("Day"), Column("Sunshine", "h", 1)]
    columns += [Column(title, units.ENERGY) for title in ("Measured and stored", "Fitted field", "Guarantee")]
    days = Table("dynamic-days", "Each day", columns, [list(vars(day).values()) for day in test.days])
    if test.fit is None:
        return [*lacks, days]
    figures = [figure("Fitted field", test.heat, units.ENERGY)]
    if test.ratio:
        band = test.ratio.u95 if np.isfinite(test.ratio.u95) else None
        figures += [
            figure("Guarantee", test.model, units.ENERGY),
            Figure("Ratio", test.ratio.value, units.FRACTION, u95=band),
        ]
    figures += [Figure("Sunshine", test.hours, "h", 1), Figure("Coverage of the light", test.coverage, units.FRACTION)]
    bars = [Bars("Fitted field", [day.fitted_kwh for day in test.days])]
    bars += [Bars("Guarantee", [day.model_kwh for day in test.days])] if test.model else []
    return [
        *lacks,
        *unstated_note(test.heat, test.model),
        Figures(figures),
        *rules_table(setup.plan, "dynamic", test.verdict),
        Paragraph(_METHOD),
        days,
        Plot("Heat in sunshine", Axis("Day"), Axis("Energy", units.ENERGY), bars, [day.day[5:] for day in test.days]),
        _trace(test.fit),
        _parameters(test.fit),
    ]


def _trace(fit: PartFit) -> Plot:
    samples, kilowatts = fit.samples, fit.samples.aperture / 1e3
    first = samples.days[0]
    light = np.bincount(samples.days[fit.sunny] - first, samples.kwh(samples.light)[fit.sunny])
    day = samples.days == first + light.argmax()
    fitted = np.where(fit.counted, run(fit.collector, samples).power, np.nan)
    lines = [
        Line(label, samples.times[day], values[day] * kilowatts, dashed=label == "Fitted")
        for label, values in (("Measured", samples.measured), ("Fitted", fitted))
    ]
    return Plot("The brightest day", Axis("", TIME), Axis("Power", units.POWER), lines)


def _parameters(fit: PartFit) -> Table:
    rows = [
        (
            name,
            f"{fit.estimates[name].value:.4g}",
            f"{fit.estimates[name].u95:.2g}",
            "held near the usual" * (name in fit.held),
        )
        for name in fit.estimates.names
    ]
    caption = "Their intervals hold scatter only. The verdict rests on their joint effect, which is far better known."
    return Table(
        "fitted",
        "The fitted field",
        [Column(title) for title in ("Parameter", "Value", "95 %", "Remark")],
        rows,
        caption=caption,
    )
