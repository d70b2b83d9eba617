"""What the reports of both tests, and the pre-test budget, show in the same way."""

from daq.core import units
from daq.methods.acceptance.analysis.verdict import band_of, unstated_instruments
from daq.physics.uncertainty import Estimate
from daq.reports.frame import Axis, Bars, Column, Figure, Item, Note, Plot, Table

_MOST_BARS = 12


def value_of(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate else None


def ratio_of(measured: Estimate | None, model: Estimate | None) -> float | None:
    return measured.value / model.value if measured and model and model.value > 0 else None


def figure(label: str, estimate: Estimate | None, unit: str, remark: str = "") -> Figure:
    return Figure(label, value_of(estimate), unit, u95=band_of(estimate), remark=remark)


def unstated_note(*estimates: Estimate | None) -> list[Item]:
    names = sorted({name for one in estimates if one for name in unstated_instruments(one)})
    given = any(band_of(one) is not None for one in estimates)
    effect = "Each U95 here is too small by their part" if given else "So no U95 is given"
    text = f"No uncertainty is stated for {', '.join(names[:20])}. {effect}."
    return [Note(text, warning=True)] if names else []


def budget_table(name: str, title: str, estimate: Estimate, unit: str) -> Table:
    size = abs(estimate.value) or float("nan")
    columns = [
        Column("Source"),
        Column("Kind"),
        Column("Standard uncertainty", unit, 3 if unit == units.FRACTION else None),
        Column("Of the result", units.FRACTION, 2),
        Column("Share of the variance", units.FRACTION),
    ]
    rows = [
        (item.source, "random" if item.random else "systematic", item.amount, item.amount / size, estimate.share(item))
        for item in estimate.budget
    ]
    caption = f"Not stated, and so left out: {', '.join(estimate.unstated)}." if estimate.unstated else ""
    return Table(name, title, columns, rows, ("U95", "", estimate.u95, estimate.u95 / size, ""), caption)


def budget_plot(title: str, estimate: Estimate) -> Plot:
    shown = estimate.budget[:_MOST_BARS]
    bars = Bars("Share of the variance", [estimate.share(item) for item in shown])
    sources = [item.source for item in shown]
    return Plot(title, Axis(), Axis("Share of the variance", units.FRACTION), [bars], sources, horizontal=True)
