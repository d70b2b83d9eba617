"""Fit a transient model to a steam plant's oil loop, and show what has degraded."""

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.equipment.steam.analysis import WANTED, has_steam, is_steam, settings_of
from daq.equipment.steam.analysis.findings import find_changes
from daq.equipment.steam.analysis.loop import LEAST_GROUPS, fit_loop
from daq.equipment.steam.analysis.passages import SECTIONS
from daq.equipment.steam.reports.loop_model import changes, parameters
from daq.physics.sun import Sun
from daq.reports.frame import SYSTEM, Document, Option, Report, Request, Section, Verdict

MAX_PERIODS = 1000
_TOO_LITTLE = f"A section needs circulating oil and all of its readings in at least {LEAST_GROUPS} different hours."


def _build(request: Request) -> Document:
    system, site, period = request.system(is_steam, WANTED), request.engine.plant.site, request.period
    if not any(section.fits(system) for section in SECTIONS):
        raise InputError(f"the model needs 'dni', or 'boiler.inlet' and 'boiler.outlet', in '{system.name}'")
    periods = [Period(period.start, period.end, period.zone, period.name or "all")]
    if request["by"] != "all":
        periods = period.split(request["by"])
    if len(periods) > MAX_PERIODS:
        raise InputError(f"{len(periods):,} fits are more than the limit of {MAX_PERIODS:,}; choose a shorter period")
    sun, loops, design = Sun(site.latitude, site.longitude, site.elevation), [], settings_of(system).design
    with request.progress("fitting", len(periods)) as advance:
        for part in periods:
            loops.append(fit_loop(request.history, system, sun, part))
            advance(1)
    findings, fitted = list(find_changes(loops, design)), [loop for loop in loops if loop.sections]
    data = {"system": system.name, "periods": list(map(parameters.as_json, loops)), "findings": findings}
    sections = [Section("", [parameters.csv_table(loops), *parameters.notes_on_sensors(system)])]
    if fitted:
        sections += [
            Section("What has changed", changes.items(loops, findings, design)),
            Section("The fitted parameters", parameters.items(loops, design)),
            Section("Model and measurement", parameters.traces(fitted[-1])),
        ]
    verdict = None if fitted else Verdict("not enough data", _TOO_LITTLE)
    return Document(REPORT.title, sections, data, verdict, [("System", system.name)])


REPORT = Report(
    "Loop model",
    "A transient model of a steam plant's oil loop, fitted month by month: where heat goes, and what has degraded.",
    _build,
    [SYSTEM, Option("by", "the period of one fit", default="month", choices=("day", "month", "all"))],
    has_steam,
)
