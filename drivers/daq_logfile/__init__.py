"""The `logfile` driver: files that loggers and spreadsheets write, replayed or followed as they grow."""

from daq.config.sources import PlanContext, Point, health_points
from daq.core.driver import Source
from daq.tables import SeriesOptions, SpanRule, TimeOptions
from daq.tables.options import MARKERS
from daq_logfile.plan import LogfilePlan
from daq_logfile.settings import LogfileSettings

_SEPARATORS = {"tab": "\t", "space": " "}


class LogfileDriver:
    settings = LogfileSettings

    def plan(self, name: str, settings: LogfileSettings, context: PlanContext) -> LogfilePlan:
        where = ("sources", name)
        if not settings.points:
            context.mistake(where, "a logfile source needs points, as in points: {dni: {column: DNI, unit: W/m2}}")
        columns = {tag: point.column or tag for tag, point in settings.points.items()}
        points = [
            # Only the file can tell how often its rows come.
            Point(tag, point, (*where, "points", tag), None, f"column {columns[tag]}", name)
            for tag, point in settings.points.items()
        ]
        interval = settings.interval or context.scan
        points += health_points(name, where, interval)
        patterns = tuple(path.replace("\\", "/") for path in settings.path)
        options = _options(settings, context)
        return LogfilePlan(name, points, columns, context.folder, patterns, options, interval, _open)


def _options(settings: LogfileSettings, context: PlanContext) -> SeriesOptions:
    time = settings.time
    return SeriesOptions(
        time=TimeOptions(tuple(time.columns), time.format, time.timezone, context.timezone, time.year),
        spans=SpanRule(time.stamp, context.scan, settings.max_gap),
        decimal=settings.decimal,
        separator=_SEPARATORS.get(settings.separator or "", settings.separator),
        encoding=settings.encoding,
        sheet=settings.sheet,
        markers=MARKERS if settings.missing is None else tuple(settings.missing),
        long=(settings.long.tag, settings.long.value) if settings.long else None,
    )


def _open(plan: LogfilePlan) -> Source:
    from daq_logfile.source import LogfileSource

    return LogfileSource(plan)


driver = LogfileDriver()
