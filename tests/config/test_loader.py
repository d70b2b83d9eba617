import textwrap
from pathlib import Path

import pytest

from daq.core.errors import FileMistakes
from daq.runtime.plants import load_plant, parse_plant
from tests.support.plants import SITE, engine_for, mistakes_in, plant_text

BUS = f"""\
version: 1
{SITE}
sources:
  bus:
    driver: modbus
    url: tcp://127.0.0.1:5020
    devices:
      - id: 1
        points:
"""


def bus(points, sections=""):
    return BUS + textwrap.indent(textwrap.dedent(points), " " * 10) + "\n" + textwrap.dedent(sections)


def points_of(text):
    return {point.tag: point for point in engine_for(text).plant.points if not point.diagnostic}


def test_all_mistakes_come_at_once_each_with_its_line_and_none_causes_another():
    found = mistakes_in(
        bus(
            """\
            a: {table: input, adress: 0, type: int16}
            b: {table: input, address: 1, type: int16, unit: degreez}
            b: {table: input, address: 2, type: int16}
            c: {table: inputs, address: 3, type: int16}
            d: {table: input, address: 4, type: int16, scale: 0,1}""",
            """\
            scan: 5
            signals:
              sum: {formula: a + b + c + d + e}
            alarm: {}
            """,
        )
    )
    expected = [
        (10, "unknown key 'adress'; did you mean 'address'?"),
        (11, "unknown unit 'degreez'"),
        (12, "duplicate key 'b'; it is also on line 11"),
        (13, "did you mean 'input'?"),
        (14, "quotes around a value that has a comma"),
        (15, "'5' is not a duration"),
        (17, "unknown tag 'e'"),
        (18, "did you mean 'alarms'?"),
    ]
    assert len(found) == len(expected), found
    for mistake, (line, words) in zip(found, expected, strict=True):
        assert mistake.startswith(f"{line}: ")
        assert words in mistake


def test_a_broken_site_hides_nothing_else():
    text = plant_text("signals: {x: {formula: nowhere}}", a="").replace("37.09", "137.09")
    assert [mistake.split(":")[0] for mistake in mistakes_in(text)] == ["2", "9"]


def test_yaml_traps_do_not_bite():
    text = bus(
        """\
        no: {table: input, address: 08, type: int16, scale: 1e-4, description: 12:30}
        NO: {table: input, address: 010, type: int16, description: no}
        null: {table: input, address: 0x7530, type: int16, description: 1.10}"""
    )
    points = points_of(text.replace("name: Test", "name: NO"))
    assert [point.settings.address for point in points.values()] == [8, 10, 30000]
    assert [point.settings.description for point in points.values()] == ["12:30", "no", "1.10"]
    assert (list(points), points["no"].settings.scale) == (["no", "NO", "null"], 0.0001)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_windows_saves_it_reads_the_same(encoding, line_end):
    text = plant_text(t="°C").replace("\n", line_end).replace("  ", "\u00a0 ")
    plant = parse_plant(text.encode(encoding), Path("plant.yaml"))
    assert (plant.mistakes, plant.points[0].settings.unit) == ([], "°C")


@pytest.mark.parametrize("words", ["Температура на входе", "Юг", "ТЭЦ-2"])
def test_a_cyrillic_code_page_is_refused_and_not_garbled(words):
    text = f"# plant\n# {words}\n" + plant_text(t="degC")
    assert parse_plant(text.encode(), Path("plant.yaml")).mistakes == []
    with pytest.raises(FileMistakes, match=r"plant.yaml\D+2: .*save it as UTF-8"):
        parse_plant(text.encode("cp1251"), Path("plant.yaml"))


def test_western_words_are_not_taken_for_another_code_page():
    text = "# Größe, posição, à côté, Jyväskylää\n" + plant_text(t="degC")
    assert parse_plant(text.encode("cp1252"), Path("plant.yaml")).mistakes == []


def test_repeat_writes_out_names_and_addresses_and_can_nest():
    points = points_of(
        BUS.replace("- id: 1", "- repeat: {row: 1..2}\n        id: $(row)")
        + "          r$(row)_t$(n): {repeat: 08..10, table: input, address: $(100 * row + 2 * (n - 8)), type: int16}"
    )
    expected = {"r1_t08": 100, "r1_t09": 102, "r1_t10": 104, "r2_t08": 200, "r2_t09": 202, "r2_t10": 204}
    assert {tag: point.settings.address for tag, point in points.items()} == expected


def test_a_mistake_in_300_copies_is_shown_a_few_times():
    found = mistakes_in(plant_text("signals:\n  s_$(n): {repeat: 300, formula: t_$(n)}", a=""))
    assert len(found) == 7
    assert "294 more on this line" in found[-1]


def test_anchors_and_merges_work():
    points = points_of(bus("a: &word {table: input, address: 1, type: int16, unit: K}\nb: {<<: *word, address: 2}"))
    assert (points["b"].settings.address, points["b"].settings.unit) == (2, "K")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "0: the file is empty"),
        ("just words", "1: expected lines of the form 'key: value'"),
        ("version: 2\nnovelty: 1", "1: version: this release reads version 1, not '2'"),
        ("version: 1\nsite:\n\tname: A", "3: this line is indented with a tab"),
        ("version: 1\nsite: {name: A\nscan: 1s", "2: not valid YAML"),
        ("version: 1\n---\nscan: 1s", "3: a second document starts here"),
        ("version: 1\nsite: \x01", "2: a control character"),
        ("a: " + "[" * 40 + "]" * 40, "1: nested deeper than the limit"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12)),
            "8: the file expands to more than the limit",
        ),
        (plant_text("signals: {s$(n): {repeat: 999999999, formula: a}}", a=""), "9: repeat: must give from 1 to"),
        (plant_text("signals: {s: {repeat: 3, formula: a}}", a=""), "9: duplicate key 's'; put $(n) in the name"),
        (plant_text("signals: {a: {formula: 1}}", a=""), "9: signals.a: the tag 'a' is defined twice"),
        (plant_text("signals: {b: {formula: a}}", a="").replace("logfile", "logfil"), "5: sources.log.driver: unknown"),
    ],
)
def test_mistake(text, message):
    (found,) = mistakes_in(text)
    assert found.startswith(message)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileMistakes, match=r"absent\.yaml: cannot read the plant file"):
        load_plant(tmp_path / "absent.yaml")


def test_the_stored_plant_has_no_secret_and_loads_again_without_the_environment(monkeypatch):
    monkeypatch.setenv("PLC", "127.0.0.1:4840")
    text = f"""\
version: 1
{SITE.replace("Test", "Süd ☀")}
outputs:
  a: {{kind: influxdb, url: "http://${{PLC}}", org: o, bucket: b, token: &token hunter2}}
  b: {{kind: influxdb, url: "http://${{PLC}}", org: o, bucket: b, token: *token}}
sources:
  dcs: {{driver: opcua, url: "opc.tcp://${{PLC}}", points: {{t: {{node: "ns=2;i=7"}}}}}}
"""
    plant = parse_plant(text.encode(), Path("plant.yaml"))
    assert plant.settings.outputs["b"].token.reveal() == "hunter2"
    assert "hunter2" not in plant.text + repr(plant.settings) + repr(plant.files)
    monkeypatch.delenv("PLC")
    again = parse_plant(plant.text.encode(), Path("plant.yaml"), plant.files)
    assert (again.mistakes, again.sources["dcs"].address) == ([], "opc.tcp://127.0.0.1:4840")


def test_a_key_with_a_mistake_is_not_also_reported_as_missing():
    (found,) = mistakes_in(bus("a: {table: input, address: ten, type: int16}"))
    assert "expected a whole number, found 'ten'" in found


def test_a_doubled_dollar_keeps_braces_as_text():
    points = points_of(bus('a: {table: input, address: 1, type: int16, description: "$${HOME}"}'))
    assert points["a"].settings.description == "${HOME}"


def test_old_data_is_read_with_the_preset_as_it_was_stored():
    text = BUS.replace("points:", "instrument: kipp-zonen-shp1").encode()
    files = dict(parse_plant(text, Path("plant.yaml")).files)
    files["preset:kipp-zonen-shp1"] = b"points: {older: {table: input, address: 5, type: int16}}"
    assert parse_plant(text, Path("plant.yaml"), files).points[0].tag == "older"


def test_a_point_may_be_called_repeat():
    assert {"a", "repeat"} <= set(engine_for(plant_text(a="", repeat="")).tags)
    assert {"a", "repeat"} <= set(engine_for(plant_text(a="", repeat="degC")).tags)


@pytest.mark.parametrize("key", ["scan:", "version:", "systems:\n s:\n  kind:", "signals:\n s:\n  select:"])
def test_keys_in_place_of_a_value_are_not_quoted_since_they_may_hold_a_secret(key):
    text = plant_text(f"{key}\n    token: hunter2\n", a="")
    found = "\n".join(mistakes_in(text.removeprefix("version: 1") if key == "version:" else text))
    assert "expected one value, not a list or keys" in found
    assert "hunter2" not in found


INFLUX = "outputs:\n  db:\n    kind: influxdb\n    url: http://db\n    org: o\n    bucket: b\n"


@pytest.mark.parametrize(
    "section",
    [
        INFLUX + "    token: &shared\n      hunter2\n",
        INFLUX + "    token: x\n    # token: hunter2\n",
        "notifications: {chat: {kind: webhook, url: 'http://chat/hook?a=1&api_key=hunter2'}}",
    ],
)
def test_the_stored_file_has_no_secret_and_still_loads(section):
    stored = engine_for(plant_text(section, a="")).plant.text
    assert "hunter2" not in stored
    assert engine_for(stored).plant.text == stored


@pytest.mark.parametrize("entry", ["token:hunter2", "token hunter2", "token=x"])
def test_a_secret_that_ran_into_its_key_is_not_quoted(entry):
    text = plant_text(f"outputs: {{db: {{kind: influxdb, url: 'http://db', org: o, bucket: b, {entry}}}}}", a="")
    (mistake,) = mistakes_in(text)
    assert "write a space after each colon" in mistake
    assert entry not in mistake
