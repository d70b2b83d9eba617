from zoneinfo import ZoneInfo

from daq.analysis.logbook import entries_of
from daq.config.reports import ReportSettings
from daq.core.events import Action, Event
from daq.core.times import DAY, parse_time
from daq.reports.summary.schedule import changes_of, due_reports

ZONE = ZoneInfo("Europe/Madrid")


def at(text):
    return parse_time(f"2024-{text}", ZONE)


def due(first="06-29T12:00", last="07-02T08:00", actions=(), events=(), written=None, present=None, **settings):
    written, changes = written or {}, changes_of(entries_of(actions), events)
    present = set(written) if present is None else present
    jobs = due_reports(ReportSettings(**settings), ZONE, (at(first), at(last)), changes, written, present)
    return {job.key: job.basis for job in jobs}


def test_every_finished_day_and_month_is_due_once_newest_first():
    assert list(due()) == ["daily/2024-07-01", "daily/2024-06-30", "monthly/2024-06", "daily/2024-06-29"]
    assert due(written=due()) == {}
    assert due(last="07-02T23:59:59", written=due()) == {}
    assert list(due(last="07-03", written=due())) == ["daily/2024-07-02"]


def test_settings_limit_what_is_written():
    assert list(due(daily=False)) == ["monthly/2024-06"]
    assert list(due(catch_up=DAY)) == ["daily/2024-07-01"]


def test_lost_files_are_written_again():
    assert list(due(written=due(), present=set(due()) - {"daily/2024-06-30"})) == ["daily/2024-06-30"]


def test_a_later_remark_renews_its_day_and_month_however_old():
    remark = [Action(at("07-02T07:00"), "log.remark", "", "Ana", "late", {"at": at("06-30")})]
    renewed = due(actions=remark, written=due(), catch_up=1)
    assert list(renewed) == ["daily/2024-06-30", "monthly/2024-06"]
    assert due(actions=remark, written=due() | renewed) == {}


def test_ending_an_outage_renews_the_days_that_showed_it():
    opened = Action(at("06-30T09:00"), "log.outage", "field", "Ana", "", {"start": at("06-30T08:00")})
    ended = Action(at("07-02"), "log.outage", "field", "Ana", "", {"start": at("06-30T08:00"), "end": at("07-01")})
    renewed = due(actions=[opened, ended], written=due(actions=[opened]), monthly=False)
    assert list(renewed) == ["daily/2024-07-01", "daily/2024-06-30"]


def test_a_recalculation_renews_what_it_touched():
    period = {"start": "2024-07-01T00:00:00+02:00", "end": "2024-07-02T00:00:00+02:00"}
    assert list(due(events=[Event(at("07-02"), "history", "recalculated", period)], written=due())) == [
        "daily/2024-07-01"
    ]


def test_a_report_is_not_replaced_once_its_data_has_been_dropped():
    remark = [Action(at("07-02"), "log.remark", "", "Ana", "late", {"at": at("06-30T15:00")})]
    assert due(first="06-30T12:00", actions=remark, written=due()) == {}
