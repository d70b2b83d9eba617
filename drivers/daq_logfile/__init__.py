"""The `logfile` driver: files that loggers and spreadsheets write, replayed or followed as they grow."""

from daq.config.sources import PlanContext, Point, health_points
from daq.core.driver import Source as Source
from daq.core.quality import GOOD, UNCERTAIN
from daq.tables import SeriesOptions, SpanRule, TimeOptions
from daq.tables.options import MARKERS
from daq_logfile.plan import LogfilePlan
from daq_logfile.settings import LogfileSettings
from daq_logfile.source import LogfileSource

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
        return LogfilePlan(name, points, columns, context.folder, patterns, options, interval, LogfileSource)


def _options(settings: LogfileSettings, context: PlanContext) -> SeriesOptions:
    time, codes = settings.time, settings.quality
    levels = dict.fromkeys(codes.good, GOOD) | dict.fromkeys(codes.uncertain, UNCERTAIN) if codes else {}
    unscaled = {tag: point for tag, point in settings.points.items() if (point.scale, point.offset) == (1, 0)}
    return SeriesOptions(
        time=TimeOptions(tuple(time.columns), time.format, time.timezone, context.timezone, time.year, time.start),
        spans=SpanRule(time.stamp, context.scan, settings.max_gap),
        decimal=settings.decimal,
        separator=_SEPARATORS.get(settings.separator or "", settings.separator),
        encoding=settings.encoding,
        sheet=settings.sheet,
        markers=MARKERS if settings.missing is None else tuple(settings.missing),
        long=(settings.long.tag, settings.long.value) if settings.long else None,
        quality=(codes.column, {code.lower(): level for code, level in levels.items()}) if codes else None,
        units={point.column or tag: point.unit for tag, point in unscaled.items() if point.unit and not point.convert},
        network=settings.network,
        extra_cells=settings.extra_cells,
    )


driver = LogfileDriver()
