"""The performance report in short, for the daily and monthly reports."""

from dataclasses import asdict
from typing import Any

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.times import DAY
from daq.engine.systems.info import SYSTEMS
from daq.methods.expectation.analysis import MODELS, has_model_inputs
from daq.methods.performance.analysis import analyse
from daq.methods.performance.reports.findings import findings_of, findings_table
from daq.methods.performance.reports.opening import account_json, losses_table, notes, opening
from daq.methods.performance.settings import PRICES
from daq.reports.frame import Item, Note, Request, Section
from daq.reports.frame.supplements import Supplement

_WORTH_A_FIT = 7 * DAY
"""A fit takes seconds to minutes, which is too much for every day's report."""


def supplement(request: Request, period: Period) -> Supplement | None:
    systems = [system for system in request.engine.facts[SYSTEMS].values() if has_model_inputs(system)]
    prices = PRICES.of(request.engine.plant.settings)
    items: list[Item] = []
    data: dict[str, list[Any]] = {"periods": [], "findings": [], "wash": []}
    for system in systems:
        if system.name not in request.engine.facts[MODELS] and period.length < _WORTH_A_FIT:
            items.append(Note(f"To see here what {system.name} should have given, run 'daq fit' and set 'expected'."))
            continue
        try:
            performance = analyse(request.history, request.engine, system, system, period, parts=False)
        except InputError as error:
            items.append(Note(f"What {system.name} should have given is not known: {error}."))
            continue
        findings, total = findings_of(performance), performance.total()
        items += [*opening(performance, findings, prices), losses_table(total, prices, f"losses-{system.name}")]
        items += [findings_table(findings, f"findings-{system.name}")] if findings else []
        items += notes(performance)
        data["periods"].append(account_json(period.name or str(period), system.name, total, prices))
        data["findings"] += findings
        data["wash"] += [{"system": system.name, **asdict(performance.wash)}] if performance.wash else []
    return Supplement(Section("Against expectation", items), data) if systems else None
