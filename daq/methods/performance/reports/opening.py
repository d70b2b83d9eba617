"""The plain sentences, the losses and the JSON that the performance report and its short form share."""

import math
from collections.abc import Iterator
from typing import Any

from daq.methods.performance.analysis import Performance
from daq.methods.performance.analysis.ledger import CAUSES, OUT_OF_FOCUS, UNMODELLED, Account
from daq.methods.performance.analysis.washing import NOTABLE, is_recent
from daq.methods.performance.physics.season import MARGIN
from daq.methods.performance.physics.soiling import LEAST_DAYS
from daq.methods.performance.reports.findings import Finding
from daq.methods.performance.settings import PriceSettings
from daq.reports.frame import Column, Note, Paragraph, Table
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import amount, capital, percent

TITLES = {cause: cause for cause in CAUSES} | {"startup_and_night": "start-up and night", UNMODELLED: "not modelled"}
_IN_A_SENTENCE = TITLES | {"optical": "poorer optics", "outage": "outages", "unexplained": "an unexplained rest"}
_WORTH_NAMING = 0.005
_WELL_COVERED = 0.95
_NOISY = 0.03
_MOST_TOLD = 3


def money(value: float, prices: PriceSettings) -> str:
    return f"{value:z,.{0 if abs(value) >= 100 else 2}f} {prices.currency}".strip()


def worth(kwh: float, prices: PriceSettings) -> float:
    return kwh * (prices.heat_per_mwh or math.nan) / 1e3


def opening(performance: Performance, findings: list[Finding], prices: PriceSettings) -> Iterator[Paragraph]:
    yield Paragraph(" ".join(_balance(performance.system.name, performance.total(), prices)))
    lasting = [each for each in findings if each.until is None and each.kind != "drop"]
    drops = [each for each in findings if each.kind == "drop"]
    told = [*lasting, *drops[-1:]][:_MOST_TOLD]
    if sentences := [each.text.split(". ")[0].rstrip(".") + "." for each in told]:
        yield Paragraph(" ".join(sentences))
    if performance.total().coverage:
        yield Paragraph(wash_sentences(performance, prices))


def _balance(name: str, total: Account, prices: PriceSettings) -> Iterator[str]:
    if not total.coverage:
        yield f"What {name} should have given is not known: its power or an input of the model is missing throughout."
        return
    if not total.expected > 0:
        yield f"There was too little sun for {name} to collect. Its heat was {amount(total.energy, 'kWh')}."
        return
    compared = total.energy + total.losses.get(UNMODELLED, 0.0)
    yield (
        f"{name} gave {amount(compared, 'kWh', total.expected)} of heat, {percent(total.achieved)} of the "
        f"{amount(total.expected, 'kWh')} expected in that weather."
    )

    def sized(kwh: float) -> str:
        priced = f", {money(worth(kwh, prices), prices)}" if prices.heat_per_mwh else ""
        return f"{amount(kwh, 'kWh', total.expected)} ({percent(kwh / total.expected)}{priced})"

    ranked = sorted(((total.losses.get(cause, 0.0), cause) for cause in CAUSES), reverse=True)
    titles = _IN_A_SENTENCE | {"stow": _stow_in_a_sentence(total)}
    named = [(titles[cause], kwh) for kwh, cause in ranked if kwh > _WORTH_NAMING * total.expected]
    if named:
        yield f"The largest loss was {named[0][0]}: {sized(named[0][1])}."
    if others := [f"{title} with {sized(kwh)}" for title, kwh in named[1:_MOST_TOLD]]:
        yield f"Next came {', and '.join(others)}."


def _stow_in_a_sentence(total: Account) -> str:
    """It is called stow only where a stow's cause is known for most of it."""
    cause = max(total.stow, key=lambda cause: total.stow[cause], default=OUT_OF_FOCUS)
    lost = total.losses.get("stow", 0.0)
    name = "collectors out of focus" if total.stow.get(OUT_OF_FOCUS, 0.0) > lost / 4 else "stow"
    if cause == OUT_OF_FOCUS or total.stow[cause] < lost / 2:
        return name
    return f"{name} (chiefly {cause.replace('_', ' ')})"


def _stow_title(cause: str) -> str:
    return "out of focus, cause unknown" if cause == OUT_OF_FOCUS else f"stow: {cause.replace('_', ' ')}"


def _why_no_wash(performance: Performance) -> str:
    if doubted := [each.sensor for each in performance.sensors if each.last is None]:
        return f"The losses are in doubt, and there is no wash advice, until {doubted[0]} has been checked."
    if not performance.holds[-1]:
        return "There is no wash advice: the model was fitted in another season."
    if (course := performance.course) is None:
        return f"Soiling and wash advice need {LEAST_DAYS} days of free collecting in good sun."
    if not is_recent(course, len(performance.days)):
        last = performance.days[course.series.days[-1]].name
        return f"There is no wash advice: the last day that shows the state of the collectors is {last}."
    if (scatter := course.series.scatter()) > _NOISY:
        return (
            f"There is no wash advice: the optical factor scatters by {percent(scatter, 0)} from day to day, which "
            "hides soiling. Shorter rows, or the share in focus as 'tracking', would sharpen it."
        )
    return f"No soiling is seen, and a wash would bring back less than {percent(NOTABLE, 0)} of the optical factor."


def wash_sentences(performance: Performance, prices: PriceSettings) -> str:
    if (wash := performance.wash) is None:
        return _why_no_wash(performance)
    priced = "" if wash.gain_per_day is None else f" ({money(wash.gain_per_day, prices)})"
    text = (
        f"A wash on {performance.days[-1].name} would bring back up to {percent(wash.dirt)} of the optical factor, or "
        f"{amount(wash.gain_kwh_per_day, 'kWh')}{priced} a day, leaving out what is dumped anyway. "
    )
    if not (performance.course and performance.course.soils):
        return text + "No steady rate of soiling is seen, so the cause may not be dirt."
    if wash.cost is None or wash.gain_per_day is None:
        return text + "For the best interval between washes, give 'heat_per_mwh' and 'wash_per_m2' under 'prices'."
    if wash.interval_days is None or wash.due_in_days is None:
        return text + "Washing does not pay at present."
    due = "now" if wash.due_in_days < 1 else f"in {wash.due_in_days:.0f} days"
    interval = f"{wash.interval_days:.0f} days"
    return text + f"At {money(wash.cost, prices)} a wash, the best interval is {interval}, and the next is due {due}."


def notes(performance: Performance) -> Iterator[Note]:
    name, total = performance.system.name, performance.total()
    if performance.fitted_here:
        yield Note(
            f"The plant file gives no 'expected', so a model was first {performance.basis} and raised to the field's "
            "cleanest state. It shows changes and differences, but no shortfall that was there from the start."
        )
    else:
        yield Note(f"The expectation for {name} rests on the model in the plant file: {performance.basis}.")
    if others := int((~performance.holds[performance.first :]).sum()):
        yield Note(
            f"On {others} of these days the sun stood over {MARGIN:g}° higher or lower than in the model's fit. Their "
            "expected heat may be well off, and they count for no finding on the optics. Run 'daq fit' on a period "
            "that takes in this season.",
            warning=True,
        )
    if 0 < total.coverage < _WELL_COVERED:
        text = f"The power of {name} and the model's inputs are known for {percent(total.coverage)} of the period. "
        yield Note(text + "Nothing is expected for the rest.", warning=True)


def losses_table(total: Account, prices: PriceSettings, name: str = "losses") -> Table:
    def row(title: str, kwh: float) -> list[Cell]:
        share = kwh / total.expected if total.expected > 0 else None
        return [capital(title), kwh, share, *([worth(kwh, prices)] if prices.heat_per_mwh else [])]

    lines = [(TITLES[cause], kwh) for cause, kwh in total.losses.items() if cause != "stow" or not total.stow]
    lines += [(_stow_title(cause), kwh) for cause, kwh in total.stow.items()]
    columns = [Column("Cause"), Column("Loss", "kWh"), Column("Of the expected", "fraction", 1)]
    columns += [Column("Worth", prices.currency, 0)] if prices.heat_per_mwh else []
    rows = [row(*line) for line in sorted(lines, key=lambda line: -line[1]) if line[1]]
    summed = row("total", total.expected - total.energy) if rows else None
    return Table(name, "Losses", columns, rows, summed, "A negative loss is a gain.", "Not available.")


def account_json(period: str, system: str, account: Account, prices: PriceSettings) -> dict[str, Any]:
    priced = {cause: worth(kwh, prices) for cause, kwh in account.losses.items()} if prices.heat_per_mwh else None
    return {
        "period": period,
        "system": system,
        "energy_kwh": account.energy,
        "expected_kwh": account.expected,
        "optical_factor": account.optical_factor,
        "optical_factor_u95": account.optical_u95,
        "losses_kwh": account.losses,
        "stow_kwh": account.stow,
        "losses_money": priced,
        "coverage": account.coverage,
    }
