import csv
import io
import json
import re
from html.parser import HTMLParser
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daq.analysis.period import Period
from daq.core.errors import NotFound
from daq.core.times import DAY, SECOND, parse_time
from daq.reports.frame import (
    TIME,
    Axis,
    Bars,
    Column,
    Document,
    Figure,
    Figures,
    Level,
    Line,
    Note,
    Plot,
    Points,
    Section,
    Spans,
    Table,
    Verdict,
    Waterfall,
    render,
)
from daq.reports.frame.wording import percent, shown_figure

NOON = parse_time("2024-06-01T10:00Z")
TYPED = '=1+1 </svg><script>alert("x")</script> $\\frac$ {{ 7*7 }} 太陽\x1b[2J'
RUNS = Table(
    "runs",
    "Runs",
    [Column("Start", TIME), Column("Power", "kW"), Column("Efficiency", "fraction"), Column("Comment")],
    [(np.int64(NOON), 251_234.5, np.float64(0.6123), TYPED), (NOON + DAY, np.nan, None, "")],
    total=("Mean", 251_234.5, 0.6123, ""),
)


def document(*items, data=None):
    period = Period(NOON, NOON + DAY, ZoneInfo("Europe/Madrid"))
    return Document("Test", [Section("Part", items)], data, Verdict("fail", TYPED), period=period, site=TYPED)


def test_text_is_aligned_in_readable_units_and_cannot_steer_the_terminal():
    text = render(document(RUNS, Figures([Figure("Power", 251_234.5, "kW", u95=9100), Figure("Wind", None)])), "text")
    lines = text.splitlines()
    first, second = (next(line for line in lines if line.startswith(f"2024-06-0{day} 12:00:00+02:00")) for day in "12")
    assert first.split()[2:4] == ["251.2", "61.2"]
    assert first.index("251.2") + len("251.2") == second.index("not available") + len("not available")
    assert re.search(r"Power +251.2 +± 9.1 MW\nWind +not available\n", text)
    assert "Verdict: FAIL" in text
    assert "\x1b" not in text


def test_csv_keeps_values_as_they_are_and_text_as_text():
    other = Table("other", "", [Column("Count")], [(np.int64(3),)])
    rows = list(csv.reader(io.StringIO(render(document(RUNS, other), "csv"))))
    assert rows == [
        ["Start", "Power (kW)", "Efficiency (fraction)", "Comment"],
        ["2024-06-01T12:00:00+02:00", "251234.5", "0.6123", "'" + TYPED],
        ["2024-06-02T12:00:00+02:00", "", "", ""],
    ]
    assert render(document(RUNS, other), "csv", "other") == "Count\n3\n"
    with pytest.raises(NotFound, match="the tables are runs, other"):
        render(document(RUNS, other), "csv", "budget")


def test_json_has_null_for_what_is_missing():
    data = {"a": np.array([1.0, np.nan])[::-1], "b": np.inf, "c": np.int64(2), "d": Level("limit", np.float64("nan"))}
    expected = {"a": [None, 1], "b": None, "c": 2, "d": {"label": "limit", "y": None}}
    assert json.loads(render(document(data=data), "json")) == expected


def test_a_long_table_says_what_it_leaves_out():
    long = document(Table("long", "", [Column("Number")], [(number,) for number in range(900, 905)], most_shown=2))
    assert "The first 2 of 5 rows" in render(long, "text")
    assert "902" not in render(long, "html")
    assert "904" in render(long, "csv")


def test_the_dashboard_gets_spikes_and_gaps_of_a_long_line():
    y = np.full(100_000, 200_000.0)
    y[31_234], y[77_777] = 900_000, np.nan
    plot = Plot("Day", Axis(unit=TIME), Axis("Power", "kW"), [Line("P", NOON + np.arange(len(y)) * SECOND, y)])
    table, plot = json.loads(render(document(RUNS, plot), "document"))["sections"][0]["items"]
    assert table["rows"][1] == ["2024-06-02 12:00:00+02:00", "not available", "not available", ""]
    line = plot["layers"][0]
    assert plot["y"]["unit"] == "MW"
    assert "Power (MW)" in Page(plot["svg"]).texts
    assert len(line["x"]) <= 4001
    assert [line["x"][line["y"].index(value)] - NOON // SECOND for value in (900, None)] == pytest.approx(
        [31234, 77777]
    )


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_page_draws_every_kind_of_plot_and_keeps_text_as_text():
    times, name = [NOON, NOON + DAY // 2, NOON + DAY], "<script>$\\frac$太"
    line = Line(name, times, [1, None, 3], [0, None, 2], [2, None, 4])
    plots = [
        Plot(TYPED, Axis(unit=TIME), Axis(name), [line, Spans("Run", [times[:2]]), Level("Limit", 2)]),
        Plot("", Axis("x"), Axis("y"), [Points("", [1, 2], [3, np.nan], [1, np.nan], [0.1, 0.1])]),
        Plot("", Axis(), Axis(), [Bars("a", [1, None]), Bars("b", [-2, 1])], [name, "b"], stacked=True),
        Plot("", Axis(), Axis(), [Waterfall([100.0, -12.5, 87.5])], ["Model", "Loss", "Plant"], horizontal=True),
        Plot("", Axis(unit=TIME), Axis(), [Line("", [], [])]),
    ]
    html = render(document(RUNS, Note(TYPED), *plots), "html")
    page = Page(html)
    assert page.tags.count("svg") == len(plots)
    assert "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    assert {TYPED, name, "-12.5", "Time (Europe/Madrid)", "02 Jun", "not available"} <= set(page.texts)
    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize(
    ("share", "shown"),
    [(0, "0.0"), (10 / 86400, "<0.1"), (0.001, "0.1"), (0.9996, ">99.9"), (1 - 1e-15, "100.0"), (1.0001, "100.0")],
)
def test_a_part_is_never_shown_as_nothing_or_as_the_whole(share, shown):
    assert percent(share) == f"{shown} %"
    assert shown_figure(Figure("Coverage", share, "fraction"), ZoneInfo("UTC")) == (shown, "%")


def test_figures_of_one_kind_share_their_unit():
    figures = [Figure("In", 111_300.0, "kWh"), Figure("Out", 87_093.0, "kWh"), Figure("Peak", 10_200.0, "kW")]
    shown = [shown_figure(figure, ZoneInfo("UTC"), figures) for figure in figures]
    assert shown == [("111.3", "MWh"), ("87.09", "MWh"), ("10,200", "kW")]


@pytest.mark.filterwarnings("error")
def test_a_phone_s_axes_find_ticks_that_fit():
    times = NOON + np.array([0, 65 * DAY // 24])
    days = Plot("Days", Axis("", TIME), Axis("Factor"), [Line("Factor", times, [1.0, 2.0])])
    bars = Plot(
        "Use", Axis(), Axis("Use"), [Bars("Use", [61_809.0, 3_305.0])], ["salt_pumps", "other"], horizontal=True
    )
    document = Document("Plots", [Section("", [days, bars])], {})
    drawn = json.loads(render(document, "document", narrow=True))["sections"][0]["items"]
    assert 1 <= len(re.findall(r">\d+,000<", drawn[1]["svg"])) <= 3
