"""Compare a field's heat with what its model expects: losses by cause, lagging parts, soiling and wash advice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.times import DAY
from daq.engine.systems.info import SYSTEMS
from daq.methods.expectation.analysis import has_model_inputs
from daq.methods.performance.analysis import Performance, analyse
from daq.methods.performance.analysis.ledger import CAUSES, UNMODELLED, Account
from daq.methods.performance.reports.findings import Finding, findings_of, findings_table
from daq.methods.performance.reports.opening import TITLES, account_json, losses_table, notes, opening
from daq.methods.performance.settings import PRICES, PriceSettings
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
    Level,
    Line,
    Note,
    Option,
    Plot,
    Points,
    Report,
    Request,
    Section,
    Table,
    Waterfall,
)
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import capital, percent

_MOST_DAYS = 62
"""A longer period is given by month unless the user chooses."""
_MOST_PARTS_DRAWN = 6
_MOST_ROWS = 400
_WEEK = 7


def build(request: Request) -> Document:
    period, prices = request.period, PRICES.of(request.engine.plant.settings)
    step = request["by"] or ("day" if period.length <= _MOST_DAYS * DAY else "month")
    chosen = request.systems(has_model_inputs, "a field with an aperture, a power and its sunlight")
    sections: list[Section] = []
    data: dict[str, Any] = {key: [] for key in ("periods", "findings", "totals", "wash", "models")}
    for shown in chosen:
        system = request.engine.facts[SYSTEMS][shown.name.partition(".")[0]]
        try:
            performance = analyse(request.history, request.engine, system, shown, period, request.progress)
        except InputError as error:
            if len(chosen) == 1:
                raise
            sections.append(Section(shown.name, [Note(f"Left out: {error}.", warning=True)]))
            data["models"].append({"system": shown.name, "error": str(error)})
            continue
        findings, suffix = findings_of(performance), f"-{shown.name}" if shown is not chosen[0] else ""
        heading = f"{shown.name}: " if len(chosen) > 1 else ""
        sections += _sections(performance, findings, step, prices, heading, suffix)
        for key, values in _data(performance, findings, step, prices).items():
            data[key] += values
    return Document(f"Performance by {step}", sections, data | {"currency": prices.currency or None})


def _data(performance: Performance, findings: list[Finding], step: str, prices: PriceSettings) -> dict[str, list[Any]]:
    name, parts = performance.system.name, performance.books
    accounts = {part: performance.accounts(step, part) for part in parts}
    return {
        "periods": [
            account_json(period, part, accounts[part][period], prices) for period in accounts[name] for part in parts
        ],
        "findings": findings,
        "totals": [account_json(str(performance.period), part, performance.total(part), prices) for part in parts],
        "wash": [{"system": name, **asdict(performance.wash)}] if performance.wash else [],
        "models": [
            {"system": name, "fitted_here": performance.fitted_here, "basis": performance.basis}
            | {"days_out_of_season": int((~performance.holds[performance.first :]).sum())}
        ],
    }


def _sections(
    performance: Performance, findings: list[Finding], step: str, prices: PriceSettings, heading: str, suffix: str
) -> Iterator[Section]:
    total = performance.total()
    accounts = performance.accounts(step)
    yield Section(heading[:-2], [*opening(performance, findings, prices), _figures(total), *notes(performance)])
    caption = "An optical factor needs half an hour of free collecting in good sun."
    table = _heat_table(f"periods{suffix}", capital(step), accounts, total, caption)
    yield Section(capital(f"{heading}expected and actual heat"), [*_period_plot(accounts, step), table])
    table = losses_table(total, prices, f"losses{suffix}")
    by_period = _causes_table(f"causes{suffix}", capital(step), accounts, total)
    yield Section(capital(f"{heading}where the heat went"), [*_waterfall(total), table, *by_period])
    table = findings_table(findings, f"findings{suffix}")
    yield Section(capital(f"{heading}findings"), [table, *_factor_plot(performance)])
    items: list[Item] = [*_parts_tables(performance, suffix), *_parts_plot(performance)]
    if items:
        yield Section(capital(f"{heading}parts"), items)


def _figures(total: Account) -> Figures:
    return Figures(
        [
            Figure("Expected heat", total.expected, "kWh"),
            Figure("Actual heat", total.energy, "kWh"),
            Figure(
                "Achieved", total.achieved, "fraction", 1, remark=f"{percent(total.coverage)} of the period is covered"
            ),
            Figure("Optical factor", total.optical_factor, "", 3, total.optical_u95),
        ]
    )


def _causes(accounts: Sequence[Account]) -> list[str]:
    return [cause for cause in (*CAUSES, UNMODELLED) if any(each.losses.get(cause) for each in accounts)]


def _heat_table(name: str, first: str, accounts: dict[str, Account], total: Account | None, caption: str) -> Table:
    def row(title: str, each: Account) -> list[Cell]:
        return [title, each.expected, each.energy, each.achieved, each.optical_factor, each.optical_u95, each.coverage]

    columns = [
        *(Column(first), Column("Expected", "kWh"), Column("Actual", "kWh"), Column("Achieved", "fraction", 1)),
        *(Column("Optical factor", decimals=3), Column("±", decimals=3), Column("Coverage", "fraction", 1)),
    ]
    rows = [row(*each) for each in accounts.items()]
    summed = row("Total", total) if total else None
    return Table(name, "", columns, rows, summed, caption, most_shown=_MOST_ROWS, one_scale=True)


def _causes_table(name: str, first: str, accounts: dict[str, Account], total: Account | None) -> Iterator[Table]:
    causes = _causes(list(accounts.values()))

    def row(title: str, each: Account) -> list[Cell]:
        return [title, *(each.losses.get(cause, 0.0 if each.coverage else None) for cause in causes)]

    if causes and len(accounts) > 1:
        columns = [Column(first), *(Column(capital(TITLES[cause]), "kWh") for cause in causes)]
        rows, title = [row(*each) for each in accounts.items()], f"Losses by {first.lower()}"
        summed = row("Total", total) if total else None
        yield Table(name, title, columns, rows, summed, most_shown=_MOST_ROWS, one_scale=True)


def _period_plot(accounts: dict[str, Account], step: str) -> Iterator[Plot]:
    if len(accounts) > 1:
        expected, actual = zip(*((each.expected, each.energy) for each in accounts.values()), strict=True)
        layers: list[Bars | Points] = [Bars("Actual", actual), Points("Expected", np.arange(len(accounts)), expected)]
        yield Plot(f"Heat by {step}", Axis(), Axis("Heat", "kWh"), layers, list(accounts))


def _waterfall(total: Account) -> Iterator[Plot]:
    if total.expected > 0:
        causes = _causes([total])
        steps = Waterfall([total.expected, *(-total.losses[cause] for cause in causes), total.energy])
        titles = ["Expected", *(capital(TITLES[cause]) for cause in causes), "Actual"]
        yield Plot("From the expected to the actual heat", Axis(), Axis("Heat", "kWh"), [steps], titles)


def _noon(day: Period) -> int:
    return day.start + day.length // 2


def _factor_plot(performance: Performance) -> Iterator[Item]:
    series = performance.books[performance.system.name].ledger.factors
    if len(series) < 2:
        return
    noons = np.array([_noon(day) for day in performance.days])
    layers: list[Points | Line | Level] = [Points("Each day", noons[series.days], series.values), Level("Model", 1.0)]
    if course := performance.course:
        breaks = [stretch.start for stretch in course.stretches[1:]]
        times = noons[course.series.days]
        layers.append(
            Line("Trend", np.insert(times, breaks, times[breaks]), np.insert(course.fitted, breaks, math.nan))
        )
    caption = "The multiplier on the absorbed sunlight that makes model and meters agree. A dirty irradiance sensor "
    yield Plot("Optical factor", Axis("", TIME), Axis("Factor"), layers, caption=caption + "raises it.")


def _parts_tables(performance: Performance, suffix: str) -> Iterator[Table]:
    if accounts := {part: performance.total(part) for part in list(performance.books)[1:]}:
        worst_first = dict(sorted(accounts.items(), key=lambda each: np.nan_to_num(each[1].optical_factor, nan=9)))
        caption = "Lowest optical factor first. Uneven dumping is no fault of a part."
        yield _heat_table(f"parts{suffix}", "Part", worst_first, None, caption)
        yield from _causes_table(f"part-causes{suffix}", "Part", worst_first, None)


def _parts_plot(performance: Performance) -> Iterator[Plot]:
    standings = [each for each in performance.standings if len(each.series) > 1]
    lowest = sorted(standings, key=lambda each: each.series.mean().value)[:_MOST_PARTS_DRAWN]
    noons, lines = np.array([_noon(day) for day in performance.days]), []
    for each in lowest:
        series, length = each.series, _WEEK if len(performance.days) > 4 * _WEEK else 1
        weeks = [series[series.days // length == week] for week in np.unique(series.days // length)]
        times = [float(noons[week.days].mean()) for week in weeks]
        lines.append(Line(each.part.name, times, [week.mean().value for week in weeks]))
    if lines:
        caption = "Heat per m², or the temperature rise of a loop without a flowmeter, in hours of free collecting."
        caption += f" The lowest {len(lowest)} of {len(standings)} are drawn." * (len(lowest) < len(standings))
        yield Plot("Against the neighbours", Axis("", TIME), Axis("Difference", "fraction"), lines, caption=caption)


REPORT = Report(
    "Performance",
    "Expected against actual heat, where the rest went, what has changed, and when to wash.",
    build,
    [
        SYSTEM,
        Option("by", "the length of a row (default: day, or month beyond 62 days)", choices=("day", "month", "year")),
    ],
    applies=lambda engine: any(map(has_model_inputs, engine.facts[SYSTEMS].values())),
)
