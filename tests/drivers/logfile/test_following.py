"""A source follows its files while a logger writes, rotates and rewrites them."""

import gzip
import os

import pytest

from daq.core.driver import Readings
from daq.core.quality import GOOD, HELD, Reason, bad
from daq.core.times import HOUR, MINUTE, SECOND, iso, parse_time
from daq.tables.planning import plan_file
from daq_logfile.source import LogfileSource
from tests.support.logfiles import logfile_plan

START = parse_time("2024-06-01T12:00:00Z")
HEADER = "time,dni,wind\n"


class Bench:
    def __init__(self, folder, points=None, **keys):
        self.folder, self.now, self.writes = folder, START, 0
        self.plan = logfile_plan(folder, "log*", points or {"dni": "dni", "wind": "wind"}, **keys)
        self.source = LogfileSource(self.plan, lambda: self.now)
        self.readings = Readings(len(self.plan.points))

    def write(self, content, name="log.csv", mode="ab"):
        with (self.folder / name).open(mode) as file:
            file.write(content.encode() if isinstance(content, str) else content)
        self.writes += 1
        os.utime(self.folder / name, (self.writes, self.writes))

    def row(self, dni, wind=1):
        self.now += 10 * SECOND
        return f"{iso(self.now)},{dni},{wind}\n"

    async def poll(self, column=0):
        await self.source.poll(self.readings)
        self.values, quality = self.readings.take()
        self.cause = self.readings.causes[column]
        return (self.values[column], quality[column]) if quality[column] <= HELD else int(quality[column] & 0xFE)

    def health(self, name):
        return self.values[[point.tag for point in self.plan.points].index(f"logger.{name}")]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


async def test_the_plan_opens_a_source_that_waits_for_its_file(bench):
    bench.source = bench.plan.open()
    assert await bench.poll() == bad(Reason.NO_REPLY)
    assert bench.cause == "no file matches log*"
    await bench.source.close()


@pytest.mark.parametrize("earlier", [0, 40, 20_000])
async def test_each_record_is_fresh_once_and_only_when_its_line_has_ended(bench, earlier):
    bench.write(HEADER + "".join(bench.row(n) for n in range(earlier)) + bench.row(800))
    assert await bench.poll() == (800, GOOD)
    line = bench.row(810, 12.75)
    bench.write(line[:-3])
    assert await bench.poll(1) == (1, HELD)
    bench.write(line[-3:])
    assert await bench.poll(1) == (12.75, GOOD)
    assert bench.health("online") == 1


async def test_a_file_that_is_rewritten_while_it_is_read_is_not_read_with_the_old_columns(bench, monkeypatch):
    def plan_and_rewrite(*arguments):
        monkeypatch.undo()
        bench.write("time,wind,dni\n" + bench.row(3, 900), mode="wb")
        return plan_file(*arguments)

    bench.write(HEADER + "".join(bench.row(n) for n in range(1000)))
    monkeypatch.setattr("daq_logfile.growing.plan_file", plan_and_rewrite)
    assert await bench.poll() == bad(Reason.NO_REPLY)
    assert await bench.poll() == (900, GOOD)


@pytest.mark.parametrize("how", ["rename", "truncate", "new name"])
async def test_rotation_with_another_order_of_columns(bench, how):
    bench.write(HEADER + "".join(bench.row(n) for n in range(30)))
    assert await bench.poll() == (29, GOOD)
    name = "log2.csv" if how == "new name" else "log.csv"
    if how == "rename":
        (bench.folder / "log.csv").rename(bench.folder / "log.csv.1")
    bench.write("time,wind,dni\n", name, "wb")
    assert await bench.poll() == (29, HELD)
    bench.write("".join(bench.row(3, 900 + n) for n in range(50)), name)
    assert await bench.poll() == (949, GOOD)


async def test_the_last_record_before_a_rotation_is_delivered(bench):
    bench.write(HEADER + bench.row(1))
    await bench.poll()
    bench.write(bench.row(2))
    (bench.folder / "log.csv").rename(bench.folder / "log.csv.1")
    bench.write(HEADER)
    assert await bench.poll() == (2, GOOD)


async def test_a_new_header_far_up_the_file_is_obeyed(bench):
    old = HEADER + "".join(bench.row(1) for _ in range(10_000))
    bench.write(old + "time,wind,dni\n" + "".join(bench.row(2, 700) for _ in range(30_000)))
    assert await bench.poll() == (700, GOOD)


async def test_old_rows_are_never_fresh(bench):
    bench.write(HEADER + bench.row(1) + bench.row(2))
    late = bench.row(3)
    bench.now += HOUR
    assert await bench.poll() == bad(Reason.STALE)
    assert "2024-06-01T12:00:20+00:00" in bench.cause
    bench.write(late)
    assert await bench.poll() == bad(Reason.STALE)
    bench.write(bench.row(4))
    assert await bench.poll() == (4, GOOD)
    bench.now += 2 * MINUTE
    assert [await bench.poll() for _ in range(3)] == [bad(Reason.STALE)] * 3
    assert bench.health("online") == 0


async def test_a_slow_loggers_last_row_is_held_at_the_start(bench):
    bench.write(HEADER + "2024-06-01T11:20Z,1,1\n2024-06-01T11:35Z,2,1\n2024-06-01T11:50Z,3,1\n")
    assert await bench.poll() == (3, HELD)


async def test_broken_and_wild_records_cost_only_themselves(bench):
    bench.write(HEADER + "".join(bench.row(n) for n in range(30)))
    await bench.poll()
    for line in ("2099-01-01T00:00:00Z,5,5\n", "2024-06-01T12\n", f"{iso(START)},5,5\n"):
        bench.write(line)
        assert await bench.poll() == (29, HELD)
    bench.write(bench.row(30))
    assert await bench.poll() == (30, GOOD)
    assert bench.health("errors") == 2


async def test_F38_a_logger_that_stamps_local_time_as_utc_is_named(bench):
    bench.write(HEADER + "".join(bench.row(n) for n in range(800)))
    bench.now -= 2 * HOUR
    assert await bench.poll() == bad(Reason.CLOCK)
    assert "clock and time zone" in bench.cause


async def test_the_repeated_hour_of_autumn(tmp_path):
    bench = Bench(tmp_path, zone="Europe/Madrid")
    bench.now = parse_time("2024-10-27T00:20:00Z")
    bench.write(HEADER)
    for value, clock in enumerate(["02:30", "02:40", "02:50", "02:00", "02:10", "02:20", "02:30"]):
        bench.now += 10 * MINUTE
        bench.write(f"2024-10-27 {clock},{value},1\n")
        assert await bench.poll() == (value, GOOD)


async def test_a_missing_column_costs_only_its_point(tmp_path):
    bench = Bench(tmp_path, {"dni": "dni", "wind": "winds"})
    bench.write(HEADER + bench.row(1))
    assert await bench.poll(1) == bad(Reason.REFUSED)
    assert "did you mean 'wind'" in bench.cause
    assert await bench.poll() == (1, HELD)


async def test_utf16_written_a_byte_at_a_time(bench):
    bench.write(
        ("\ufeff" + HEADER + "".join(bench.row(n) for n in range(30))).replace("\n", "\r\n").encode("utf-16-le")
    )
    seen = {await bench.poll()}
    for byte in (bench.row(123) + bench.row(456)).replace("\n", "\r\n").encode("utf-16-le"):
        bench.write(bytes([byte]))
        seen.add(await bench.poll())
    assert {value for value, quality in seen if quality == GOOD} == {29, 123, 456}
    assert bench.health("errors") == 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
async def test_a_file_that_is_rewritten_newest_first(bench, pack):
    rows = []
    for value in range(4):
        rows.insert(0, bench.row(value))
        bench.write(pack((HEADER + "".join(rows)).encode()), mode="wb")
        assert await bench.poll() == (value, GOOD)


async def test_long_form_holds_the_tags_without_a_new_record(bench):
    bench.write("time,tag,value\n" + bench.row("dni", 800) + f"{iso(bench.now)},wind,4\n")
    assert await bench.poll(1) == (4, GOOD)
    bench.write(bench.row("dni", 810))
    assert await bench.poll(1) == (4, HELD)
    assert bench.values[0] == 810


async def test_older_files_settle_day_and_month(bench):
    bench.write(HEADER + "01/06/2024 11:59:50,1,1\n01/06/2024 12:00:00,2,1\n", "log-june.csv")
    assert await bench.poll() == bad(Reason.NO_REPLY)
    assert "format" in bench.cause
    bench.write(HEADER + "30/05/2024 10:00:00,0,1\n30/05/2024 10:00:10,0,1\n", "log-may.csv")
    bench.write("01/06/2024 12:00:10,3,1\n", "log-june.csv")
    assert await bench.poll() == (3, GOOD)
