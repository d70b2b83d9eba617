"""One small log, saved in many ways, always reads the same."""

import gzip
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from daq.core.errors import FileMistakes
from daq.core.times import from_datetime, iso, parse_time
from daq.tables import SeriesOptions, TimeOptions, read_series, stream_series
from daq.tables.arrow import text_array
from daq.tables.patterns import WRITTEN
from daq.tables.stamps import StampReader
from daq.tables.streams import Origin, read_chunks

TIMES = [datetime(2024, 5, 13, 23, 20, tzinfo=UTC) + timedelta(minutes=20 * n) for n in range(6)]
VALUES = [[812.5, 1200], [-1.25, 1237], [0.0, 980], [1003.75, 0], [12.125, 15000], [7.0, 3]]


def log(header="time,dni,flow", line="{t:%F %T},{a},{b}"):
    rows = (line.format(t=t, a=a, b=b, comma=str(a).replace(".", ",")) for t, (a, b) in zip(TIMES, VALUES, strict=True))
    return "\n".join([header, *rows]) + "\n"


def check(content, columns=("dni", "flow"), **options):
    content = content.encode() if isinstance(content, str) else content
    block = read_series(content, "log.csv", dict(zip("ab", columns, strict=True)), SeriesOptions(**options))
    assert list(map(iso, block.times)) == [iso(from_datetime(time)) for time in TIMES]
    assert block.values.tolist() == VALUES
    assert not block.quality.any()


FORMS = {
    "plain": log(),
    "no last line end": log().rstrip(),
    "crlf and an end mark": log().replace("\n", "\r\n") + "\x1a",
    "cr": log().replace("\n", "\r"),
    "blank lines": log().replace("\n", "\n\n") + ",,\n",
    "semicolons": log("time;dni;flow", "{t:%d.%m.%Y %H:%M};{comma};{b}"),
    "tabs": log("time\tdni\tflow", "{t:%F %T}\t{comma}\t{b}"),
    "bars": log("time | dni | flow", "{t:%F %T} | {a} | {b}"),
    "sep line": log("sep=;\ntime;dni;flow", "{t:%F %T};{a};{b}"),
    "spaces": log("date time dni flow", "{t:%F %T} {a:8} {b:8}"),
    "spaces in a stamp": log("time dni flow", "{t:%F %T} {comma} {b}"),
    "spaces in names": log("Local time        dni [W/m2]  flow [kg/h]", "{t:%F %T}  {a:8}  {b:8}"),
    "quoted": log('"time","dni","flow"', '"{t:%F %T}","{a}","{b}"'),
    "quoted decimal commas": log(line='{t:%F %T},"{comma}",{b}'),
    "grouped": log(line='{t:%F %T},"{a:,}","{b:,}"'),
    "grouped with points": log("time;dni;flow", "{t:%F %T};{a:,};{b:,}").translate(str.maketrans(",.", ".,")),
    "grouped with spaces": log("time;dni;flow", "{t:%F %T};{comma};{b:_}").replace("_", "\u202f"),
    "exponents": log(line="{t:%F %T},{a:.6E},{b:+}"),
    "exponents with a point among commas": log("time;dni;flow", "{t:%F %T};{comma};{b:.3E}"),
    "a constant stamp first": log("calibrated,when,dni,flow", "2020-01-05 10:00,{t:%F %T},{a},{b}"),
    "a table of site facts first": log(
        "Source,Lat,Lon,Zone,Height,a,b\nNSRDB,33.6,-114.5,0,82,1,2\nYear,Month,Day,Hour,Minute,dni,flow",
        "{t:%Y,%m,%d,%H,%M},{a},{b}",
    ),
    "titles": log("Plant A, line 2\nExported,2024-06-01 08:00\nSerial,123\n\ntime,dni,flow"),
    "padded titles": log("Plant A,,\nFrom,2024-05-13,\n,,\ntime,dni,flow"),
    "a title as wide as the table": log("Site,Almeria,Spain\ntime,dni,flow"),
    "comments": log("# logger 7, v2\n# a, b\ntime,dni,flow") + "# end\n",
    "commented header": log("# logger 7\n# time,dni,flow"),
    "commented header with spaces": log("# time dni flow", "{t:%FT%T} {a} {b}"),
    "units": log("time,dni,flow\n,W/m2,kg/h"),
    "units and processing": log("time,dni,flow\nTS,[W/m2],[kg/h]\n,Avg,Smp"),
    "line break in a name": log('time,"dni\n[W/m2]",flow'),
    "other case": log("Time, DNI , Flow (kg/h)"),
    "empty and repeated names": log(",x,x,dni,,flow", "{t:%F %T},1,2,{a},3,{b}"),
    "trailing separators": log("time,dni,flow,", "{t:%F %T},{a},{b},"),
    "trailing separators in records": log(line="{t:%F %T},{a},{b},"),
    "trailing separator in header": log("time,dni,flow,"),
    "an unused last column": log("time,dni,flow,remark").replace("980", "980,cleaned"),
    "row numbers first": log("#,time,dni,flow", "7,{t:%F %T},{a},{b}"),
    "time last": log("dni,flow,when", "{a},{b},{t:%F %T}"),
    "header again": log().replace("2024-05-14 00:00", "time,dni,flow\n2024-05-14 00:00"),
    "newest first": "\n".join([log().split("\n")[0], *log().split("\n")[-2:0:-1]]) + "\n",
    "long": log("time,tag,value", "{t:%F %T},dni,{a}\n{t:%F %T},other,text\n{t:%F %T},flow,{b}"),
    "long by tag": log("Tag;Time;Value", "dni;{t:%F %T};{comma}") + log("", "flow;{t:%F %T};{b}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    check(FORMS[form])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings(encoding, pack):
    check(pack(log("Zeit,Süd °C,flow").encode(encoding)), ("Süd °C", "flow"))


def test_an_encoding_that_must_be_named():
    check(log("Время,Поток,flow").encode("cp1251"), ("Поток", "flow"), encoding="cp1251")


def test_a_file_without_names():
    check(log("").lstrip(), (2, "3"))


@pytest.mark.parametrize(
    "stamp",
    [
        "%FT%TZ",
        "%FT%T.%f+00:00",
        "%F %T UTC",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %T",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M%p",
        "%d/%m/%y %H:%M",
        "%y/%m/%d %H:%M",
        "%d.%m.%y %H.%M.%S",
        "%d-%b-%Y %T",
        "%d-%b-%y %H:%M",
        "%d. Mai %Y %H:%M",
        '"%B %d, %Y %I:%M %p"',
        '"%a, %d %b %Y %T GMT"',
        "%a %b %d %T %Y",
        "%H:%M %d/%m/%Y",
        "%Y%m%d%H%M",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
        "%F_%H-%M-%S",
    ],
)
def test_stamps(stamp):
    check(log(line="{t:" + stamp + "},{a},{b}"))


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("Date,Time", "%d/%m/%Y,%H:%M"),
        ("Time,Date", "%I:%M %p,%m/%d/%Y"),
        ("Date,Time,Half", "%m/%d/%Y,%I:%M,%p"),
        ("Date,Time", "%F 00:00:00,%T"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Time", "%Y%m%d,%H%M%S"),
        ("Date,Time", "%Y%m%d,%T"),
        ("Date,Hour,Minute", "%F,%H,%M"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("Day,Month,Year,Time", "%d,%m,%Y,%T"),
        ("Year,DOY,HHMM", "%Y,%j,%H%M"),
        ("Year,Day,Hour", "%Y,%j,%H%M"),
    ],
)
def test_time_in_several_columns(names, stamp):
    check(log(f"{names},dni,flow", "{t:" + stamp + "},{a},{b}"))


@pytest.mark.parametrize(
    "spell",
    [
        lambda seconds: f"{seconds:.0f}",
        lambda seconds: f"{seconds:.3f}",
        lambda seconds: f"{seconds:.0f}000",
        lambda seconds: f"{seconds:.0f}000000000",
        lambda seconds: f"{seconds / 86400 + 25569:.5f}",
        lambda seconds: f"{seconds / 86400 + 25569!r}",
    ],
)
def test_counted_times(spell):
    text = log()
    for time in TIMES:
        text = text.replace(f"{time:%F %T}", spell(time.timestamp()))
    check(text)


@pytest.mark.parametrize("fraction", [False, True])
def test_a_serial_date_beside_a_time_of_day(fraction):
    text = log("Date,Time,dni,flow")
    for time in TIMES:
        days, seconds = divmod(int(time.timestamp()), 86400)
        text = text.replace(f"{time:%F %T}", f"{days + 25569},{seconds / 86400 if fraction else time.time()}")
    check(text)


def test_a_row_of_totals_is_reported_and_changes_nothing():
    skipped = []
    text = log("Date,Time,dni,flow", "{t:%F,%T},{a},{b}") + "Total,,1834,18420\n"
    (block,) = stream_series([Origin("log.csv", text.encode())], {"dni": "dni", "flow": "flow"}, skipped=skipped.append)
    assert (block.values.tolist(), [mistake.line for mistake in skipped]) == (VALUES, [8])


def test_whole_hours_are_not_taken_for_hhmm():
    text = "Date,Time,x\n2024-06-01,23,1\n2024-06-01,24,2\n"
    with pytest.raises(FileMistakes, match="format"):
        read_series(text.encode(), "log.csv", {"x": "x"})
    block = read_series((text + "2024-06-02,1,3\n").encode(), "log.csv", {"x": "x"})
    assert [iso(time)[8:16] for time in block.times] == ["01T23:00", "02T00:00", "02T01:00"]


@pytest.mark.parametrize(
    "midnight",
    ["2024-05-14", "2024-05-13T19:00-05:00", "2024-05-13 19:00-05", "2024-05-13 24:00:00", "2024-05-14T02:00:00+02:00"],
)
def test_spellings_of_midnight(midnight):
    check(log().replace("2024-05-14 00:00:00", midnight))


def test_a_stated_offset_beats_the_default_zone():
    time = TimeOptions(default_zone=ZoneInfo("Asia/Tokyo"))
    check(log(line="{t:%F %T}Z,{a},{b}"), time=time)
    check(log("Time (UTC),dni,flow"), time=time)


@pytest.mark.parametrize("split", [False, True])
def test_spreadsheets(split):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    sheet = book.create_sheet("Data")
    for row in [[], ["Plant A"], ["Date", "Time", "dni", "flow"] if split else ["time", "dni", "flow"]]:
        sheet.append(row)
    for time, values in zip(TIMES, VALUES, strict=True):
        sheet.append([*([time.date(), time.time()] if split else [time.replace(tzinfo=None)]), *values])
    book.save(content := io.BytesIO())
    check(content.getvalue())
    with pytest.raises(FileMistakes, match=r"log.csv:3: no column 'flows'"):
        check(content.getvalue(), ("dni", "flows"))
    with pytest.raises(FileMistakes, match="no sheet 'data'; did you mean 'Data'"):
        check(content.getvalue(), sheet="data")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (log("time,DNI_1,flow"), "log.csv:1: no column 'dni'; did you mean 'DNI_1'"),
        (log("time,dni,dni,flow", "{t:%F %T},{a},0,{b}"), "repeated, in columns 2 and 3"),
        (log(line="{t:%F %T},{comma},{b}"), "decimal comma without quotes"),
        (log(line="{t:%T},{a},{b}"), "no column holds a date and time"),
        (log(line="4{t:%d%M},{a},{b}"), "not understood as a date and time"),
        (log("time,tag,value", "{t:%F %T},DNI,{a}\n{t:%F %T},flow,{b}"), "no record has the tag 'dni'; did you mean"),
        (log("Date,Time,dni,flow", "{t:%F},0.{t:%H%M},{a},{b}"), "date and time"),
        ("time,dni,flow\n", "no record"),
        (bytes(range(256)) * 9, "not a text file"),
        (b"PK\x03\x04 and no more", "not a spreadsheet"),
        (b"\x1f\x8b and no more", "damaged"),
    ],
)
def test_refusals_name_their_cause(content, message):
    with pytest.raises(FileMistakes, match=message):
        check(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_line_ends_do_not_depend_on_where_the_file_is_cut(encoding):
    origin = Origin("log.csv", "a,ü\r\n\r\nb\rc\n\r\r\nd\r".encode(encoding))
    for size in range(1, 12):
        lines = [line for chunk in read_chunks(origin, size) for line in chunk.lines()]
        assert lines == ["a,ü", "", "b", "c", "", "", "d"]


@pytest.mark.parametrize(
    ("stamp", "meant"),
    [
        ("2024-02-29 23:59", "2024-02-29T23:59Z"),
        ("1969-07-20T20:17:40.25", "1969-07-20T20:17:40.250Z"),
        ("2024-02-28 24:00:00", "2024-02-29T00:00Z"),
        ("2016-12-31 23:59:60", "2017-01-01T00:00Z"),
        ("2023-02-29 10:00:00", None),
        ("2024-13-01 10:00:00", None),
        ("2024-01-01 10:60:00", None),
    ],
)
def test_a_plain_stamp_reads_the_same_alone_and_beside_another_kind(stamp, meant):
    for others in ([], [b"5 May 2024 10:00"]):
        found = StampReader((0,), UTC, WRITTEN, "dmy").read([text_array([stamp.encode(), *others])])
        assert (found.times[0] if found.valid[0] else None) == (meant and parse_time(meant))
