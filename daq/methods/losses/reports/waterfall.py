"""Show where the output fell short of a model's, by factor and by cause."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.phrases import spell_hours
from daq.core.times import MINUTE, iso
from daq.methods.losses.analysis import Balance, Cause, Factor, Intervals, Losses, analyse
from daq.methods.losses.live import LOSS_INPUTS, LossInputs
from daq.physics.runs import true_runs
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
    Report,
    Request,
    Section,
    Spans,
    Table,
    Waterfall,
)
from daq.reports.frame.wording import Style, amount, capital, percent

_CLASSES = {
    "available": "Available: plant and model collect",
    "unavailable": "Unavailable: only the model collects",
    "beats_model": "Beats the model: only the plant collects",
    "idle": "Idle: neither collects",
    "no_data": "Left out: no data from the plant",
    "no_model": "Left out: no prediction",
}
_QUANTITIES = {
    "power": "collected heat",
    "dni": "DNI",
    "tracking": "share in tracking",
    "cleanliness": "cleanliness",
    "receiver_input": "power on the receiver",
    "cycle_input": "heat to the cycle",
    "gross": "gross power",
    "net": "net power",
}
_TOLD_BY = {"tracking": "tracking", "cleanliness": "cleanliness", "field": "receiver_input", "storage": "cycle_input"}
_SOURCES = {"operator": "Operator's entry", "stow": "Stow", "alarm": "Alarm", "none": ""}
_WANTED = "a system with an entry under 'losses', or with a model from 'daq fit' as 'expected'"
_MOST_DRAWN = 3000
_MOST_DAYS_SHOWN = 62
_STAGES = {
    "collected": "Heat collected",
    "stored": "Left in store",
    "lost_on_the_way": "Lost in storage and pipes",
    "cycle_input": "Heat to the cycle",
    "gross": "Gross electricity",
    "parasitic": "Parasitic electricity",
    "net": "Net electricity",
}


def build(request: Request) -> Document:
    known = request.engine.facts[LOSS_INPUTS]
    inputs = known[request.system(lambda system: system.name in known, _WANTED).name]
    change = request["change"]
    if not 0 < abs(change) <= 0.5:
        raise InputError("change: give a share from -50% to 50% other than zero, such as 10%")
    losses = analyse(request.history, request.engine, inputs, request.period, change)
    notes, whole = list(_notes(losses, inputs, request.period)), losses.balance
    if whole is None:
        sections = [Section("", [*notes, _class_table(losses.intervals)])]
    else:
        sections = [
            Section("", [_figures(losses, whole), *notes]),
            Section("Where it went", [*_waterfall(whole, losses.output), *_part_load(losses, whole), *_path(losses)]),
            Section("Availability", [_cause_table(losses.causes), *_course(losses.intervals)]),
            Section("Effectiveness", _effectiveness(losses, whole, change)),
            Section("Over time", [*_period_tables(losses, whole), *_readings(losses)]),
        ]
    title = "Lost electricity" if losses.electric else "Lost heat"
    data = {"system": inputs.system.name, "period": request.period, **_data(losses, change, request.period)}
    facts = [("System", inputs.system.name), ("Model", model.file if (model := inputs.settings.model) else "its own")]
    return Document(title, sections, data | {"notes": [note.text for note in notes]}, facts=facts)


def _title(factor: Factor) -> str:
    *first, last = factor.parts
    return capital(f"{', '.join(first)} and {last}" if first else last)


def _coverage(intervals: Intervals) -> float:
    return float(intervals.hours[intervals.counted].sum() / intervals.hours.sum()) if len(intervals.ends) else 0.0


def _hours(intervals: Intervals) -> dict[str, float]:
    return {name: float(intervals.hours[chosen].sum()) for name, chosen in intervals.classes.items()}


def _notes(losses: Losses, inputs: LossInputs, period: Period) -> Iterator[Note]:
    intervals, whole = losses.intervals, losses.balance
    hours = _hours(intervals)
    for name, side, what in (
        ("no_data", intervals.plant, "the plant has no data"),
        ("no_model", intervals.model, "the model has no prediction"),
    ):
        if hours[name]:
            missing = [_QUANTITIES[each] for each in side if np.isnan(side[each][intervals.classes[name]]).any()]
            which = f" ({', '.join(missing)})" if len(missing) < len(side) else ""
            length = spell_hours(hours[name])
            yield Note(f"For {length} {what}{which}. That time is left out of both plant and model.", True)
    if whole is None:
        return
    if doubtful := intervals.energy(intervals.uncertain, intervals.classes["available"]):
        yield Note(f"The collected heat was uncertain for {spell_hours(doubtful)} of the available time.")
    if not losses.electric:
        reason = "model gives" if losses.path else "plant file names"
        yield Note(f"The {reason} no 'gross' power, so the analysis ends at the collected heat.")
        if -intervals.energy(intervals.plant["power"], intervals.classes["idle"]) > 0.01 * whole.actual_heat:
            yield Note(
                "The heat that the field loses while it is idle, as by night, is left out of both plant and model."
            )
    if (lost := losses.lost_net) is not None:
        yield Note(
            f"At the measured efficiency, the lost heat is worth up to {amount(lost, 'kWh')} of net electricity."
        )
    if not inputs.settings.model:
        yield Note("Sunlight shed on purpose counts as a loss of the field. 'daq report performance' sets it apart.")
    if "dni" in intervals.lacking and inputs.settings.model:
        yield Note("The model gives no DNI, so it is taken to have been run with the measured weather.")
    for factor in whole.factors:
        if why := [f"{_QUANTITIES[_TOLD_BY[part]]}: {intervals.lacking[_TOLD_BY[part]]}" for part in factor.parts[:-1]]:
            yield Note(f"{_title(factor)} are shown as one factor ({'; '.join(why)}).")
    if "receiver_input" in intervals.plant:
        basis = inputs.settings.receiver_input or "receiver_efficiency"
        yield Note(f"The split between field and receiver is only as good as '{basis}'.")
    if whole.scale is None:
        yield Note("Gains and losses cancel, so each loss is averaged between model and plant rather than scaled.")
    if intervals.model_step > max(15 * MINUTE, int((intervals.ends - intervals.starts).max())):
        yield Note("The model is coarser than the intervals, so a start or stop within one of its rows is blurred.")
    whole_days = all(Period.around(edge, "day", period.zone).start == edge for edge in (period.start, period.end))
    if losses.electric and losses.path and (stored := losses.path.energies.get("stored")):
        more = f"{amount(abs(stored), 'kWh')} {'more' if stored > 0 else 'less'}"
        yield Note(f"The period ends with {more} in store than it began with. The storage factor includes that.")
    elif losses.electric and not (whole_days and intervals.counted.all()):
        yield Note("The time compared is not whole days. Heat that is still in store counts as a loss of storage.")


def _figures(losses: Losses, whole: Balance) -> Figures:
    what = losses.output
    share = f"{100 * whole.lost / whole.predicted:z.1f} % of the prediction" if whole.predicted > 0 else ""
    covered = f"{percent(_coverage(losses.intervals))} of the period is covered"
    # All three are shown in the unit that suits the largest.
    style = Style.fitting([whole.predicted, whole.actual], "kWh")
    return Figures(
        [
            Figure(f"Predicted {what}", whole.predicted * style.factor, style.unit, style.decimals),
            Figure(f"Actual {what}", whole.actual * style.factor, style.unit, style.decimals),
            Figure("Lost", whole.lost * style.factor, style.unit, style.decimals, remark=share),
            Figure("Availability", whole.factor("availability").actual, "fraction", 1, remark=covered),
        ]
    )


def _unattributed_lines(whole: Balance) -> list[tuple[str, float]]:
    lines = ("Beats the model", -whole.beats_model), ("Heat from other times", whole.carried)
    return [line for line in lines if line[1]]


def _waterfall(whole: Balance, output: str) -> list[Item]:
    titles, amounts = zip(
        *((_title(factor), factor.loss) for factor in whole.factors), *_unattributed_lines(whole), strict=True
    )
    shares = (Column(title, "fraction", 1) for title in ("Predicted", "Actual", "Effectiveness"))
    rows: list[Sequence[Any]] = [
        (_title(factor), factor.predicted, factor.actual, factor.effectiveness, factor.loss) for factor in whole.factors
    ]
    return [
        Plot(
            "From the prediction to the actual output",
            Axis(),
            Axis(capital(output), "kWh"),
            [Waterfall([whole.predicted, *(-amount for amount in amounts), whole.actual])],
            ["Predicted", *titles, "Actual"],
        ),
        Table(
            "waterfall",
            "Loss by factor",
            [Column("Factor"), *shares, Column("Loss", "kWh")],
            [*rows, *((title, "", "", "", amount) for title, amount in _unattributed_lines(whole))],
            ("Total", "", "", "", whole.lost),
            "A negative loss is a gain. Effectiveness is actual over predicted.",
        ),
    ]


def _part_load(losses: Losses, whole: Balance) -> Iterator[Table]:
    if amounts := losses.with_part_load:
        yield Table(
            "part-load",
            "Losses with their effect on part load",
            [Column("Factor"), Column("Loss", "kWh"), Column("With part load", "kWh")],
            [(_title(factor), factor.loss, amounts[factor.name]) for factor in whole.factors if factor.name in amounts],
            caption="Less input also lowers the later efficiencies. The table above charges that to them; this one "
            "estimates what putting each factor right would gain.",
        )


def _path(losses: Losses) -> Iterator[Item]:
    if (path := losses.path) is None:
        return
    collected = path.energies["collected"]
    rows = [(_STAGES[key], kwh, kwh / collected if collected > 0 else None) for key, kwh in path.energies.items()]
    columns = [Column("Stage"), Column("Energy", "kWh"), Column("Of the heat collected", "fraction", 1)]
    caption = f"As measured, night included, in the {percent(path.coverage)} of the period when every meter was read."
    yield Table("path", "From the field to the grid", columns, rows, caption=caption)


def _cause_table(causes: Sequence[Cause]) -> Table:
    columns = [Column("Cause"), Column("Known from"), Column("Time", "h", 2), Column("Of it restarting", "h", 2)]
    amounts = [(cause.hours, cause.restart_hours, cause.heat, cause.loss) for cause in causes]
    names = [cause.name.replace("_", " ") if cause.source == "stow" else cause.name for cause in causes]
    return Table(
        "causes",
        "Unavailability by cause",
        [*columns, Column("Predicted heat", "kWh"), Column("Loss", "kWh")],
        [(name, _SOURCES[cause.source], *row) for name, cause, row in zip(names, causes, amounts, strict=True)],
        ("Total", "", *map(sum, zip(*amounts, strict=True))) if causes else None,
        empty="The plant collected whenever the model did.",
    )


def _class_table(intervals: Intervals) -> Table:
    def heat(power: Any, chosen: Any) -> float | None:
        return None if np.isnan(power[chosen]).any() else intervals.energy(power, chosen)

    hours, sides = _hours(intervals), (intervals.model["power"], intervals.plant["power"])
    return Table(
        "classes",
        "Time by class",
        [Column("Class"), Column("Time", "h", 2), Column("Predicted heat", "kWh"), Column("Actual heat", "kWh")],
        [
            (_CLASSES[name], hours[name], *(heat(power, chosen) for power in sides))
            for name, chosen in intervals.classes.items()
        ],
        caption="The waterfall counts heat only while it is collected. A summary also counts the heat lost "
        "in the other hours.",
        one_scale=True,
    )


def _course(intervals: Intervals) -> Iterator[Item]:
    yield _class_table(intervals)
    predicted, actual = intervals.model["power"], intervals.plant["power"]
    if len(intervals.ends) <= _MOST_DRAWN:
        runs = true_runs(intervals.classes["unavailable"])
        down = [(int(intervals.starts[first]), int(intervals.ends[last - 1])) for first, last in runs]
        middles = intervals.starts + (intervals.ends - intervals.starts) // 2
        lines = [Line("Plant", middles, actual), Line("Model", middles, predicted, dashed=True)]
        marks = [Spans("Unavailable", down)] if down else []
        yield Plot("Collected heat", Axis("", TIME), Axis("Power", "kW"), [*marks, *lines])
    names = np.array(list(intervals.classes))[np.argmax(list(intervals.classes.values()), axis=0)]
    yield Table(
        "intervals",
        "Intervals",
        [Column("End", TIME), Column("Class"), Column("Predicted heat", "kW"), Column("Actual heat", "kW")],
        list(zip(intervals.ends.tolist(), names.tolist(), predicted.tolist(), actual.tolist(), strict=True)),
        csv_only=True,
    )


def _effectiveness(losses: Losses, whole: Balance, change: float) -> list[Item]:
    titles = [_title(factor) for factor in whole.factors]
    runs = {"As measured": whole} | {capital(_QUANTITIES[name]): run for name, run in losses.sensitivity.items()}
    bars = Bars("Actual over predicted", [factor.effectiveness for factor in whole.factors])
    return [
        Plot("Effectiveness by factor", Axis(), Axis("Effectiveness", "fraction"), [bars, Level("Model", 1.0)], titles),
        Table(
            "sensitivity",
            f"Effectiveness if one input were {100 * abs(change):g} % {'higher' if change > 0 else 'lower'}",
            [Column("Input"), *(Column(title, "fraction", 1) for title in titles), Column("Lost", "kWh")],
            [(name, *(factor.effectiveness for factor in run.factors), run.lost) for name, run in runs.items()],
            caption="A doubtful meter moves a loss from the factor on one side of it to that on the other.",
        ),
    ]


def _period_tables(losses: Losses, whole: Balance) -> Iterator[Table]:
    def row(name: str, intervals: Intervals, day: Balance | None) -> Sequence[Any]:
        if day is None:
            return name, None, None, None, None, "", 0.0
        worst = max(day.factors, key=lambda factor: factor.loss)
        largest = _title(worst) if worst.loss > 1e-3 * day.predicted else ""
        availability = day.factor("availability").actual
        return name, day.predicted, day.actual, day.lost, availability, largest, _coverage(intervals)

    energies = [Column(title, "kWh") for title in ("Predicted", "Actual", "Lost")]
    shares = Column("Availability", "fraction", 1), Column("Largest loss"), Column("Coverage", "fraction", 1)
    total, many = row("Total", losses.intervals, whole), len(losses.days) > _MOST_DAYS_SHOWN
    if len(losses.months) > 1:
        rows = [row(name, *month) for name, month in losses.months.items()]
        caption = "The table 'days' has each day, as CSV." if many else ""
        yield Table("months", "By month", [Column("Month"), *energies, *shares], rows, total, caption, one_scale=True)
    rows = [row(name, *day) for name, day in losses.days.items()]
    yield Table("days", "By day", [Column("Day"), *energies, *shares], rows, total, csv_only=many, one_scale=True)


def _readings(losses: Losses) -> Iterator[Table]:
    if losses.readings:
        columns = [Column("Taken", TIME), Column("Cleanliness", decimals=3), Column("By"), Column("Comment")]
        rows = [(entry.time, entry.value, entry.by, entry.comment) for entry in losses.readings]
        yield Table("cleanliness", "Cleanliness readings", columns, rows, most_shown=40)


def _balance_data(whole: Balance | None) -> dict[str, Any]:
    amounts = ("predicted", "actual", "lost", "beats_model", "carried", "predicted_heat", "actual_heat")
    factors = [
        {"name": factor.name, "predicted": factor.predicted, "actual": factor.actual}
        | {"effectiveness": factor.effectiveness, "loss_kwh": factor.loss}
        for factor in (whole.factors if whole else ())
    ]
    energies = {f"{name}_kwh": getattr(whole, name) if whole else None for name in amounts}
    return energies | {"scale": whole.scale if whole else None, "factors": factors}


def _data(losses: Losses, change: float, period: Period) -> dict[str, Any]:
    units = {"heat": "heat_kwh", "loss": "loss_kwh"}
    return {
        "output": "electricity" if losses.electric else "heat",
        "ends_at": losses.output,
        "coverage": _coverage(losses.intervals),
        **_balance_data(losses.balance),
        "with_part_load_kwh": losses.with_part_load,
        "hours": _hours(losses.intervals),
        "causes": [{units.get(key, key): value for key, value in asdict(cause).items()} for cause in losses.causes],
        "sensitivity": [
            {"input": name, "change": change, **_balance_data(run)} for name, run in losses.sensitivity.items()
        ],
        "days": [
            {"day": name, "coverage": _coverage(part), **_balance_data(day)}
            for name, (part, day) in losses.days.items()
        ],
        "months": [
            {"month": name, "coverage": _coverage(part), **_balance_data(month)}
            for name, (part, month) in losses.months.items()
        ],
        "lost_net_kwh": losses.lost_net,
        "path_kwh": losses.path.energies if losses.path else None,
        "cleanliness": [
            {"time": iso(entry.time, period.zone), "value": entry.value, "by": entry.by} for entry in losses.readings
        ],
    }


REPORT = Report(
    "Lost electricity",
    "Where the output fell short of the model's, by factor and by cause.",
    build,
    [SYSTEM, Option("change", "how much the sensitivity run changes each input, such as 5%", "number", "-10%")],
    applies=lambda engine: bool(engine.facts[LOSS_INPUTS]),
)
