import re

import pytest
import yaml

from tests.support.commands import daq
from tests.support.environment import free_port
from tests.support.modbus_server import tcp_server, words
from tests.support.opcua_server import opcua_server  # noqa: F401
from tests.support.plants import SITE

HEAD = f"version: 1\n{SITE}\nsources:\n"


def probed(plant):
    outcome = daq("probe", plant, "--json")
    return outcome.status, {point["tag"]: point for point in outcome.json()}


def test_probe_shows_raw_words_and_hints_at_order_and_address(tmp_path):
    with tcp_server() as server:
        server.set(1, "holding", 10, words(">f", 391.5))
        server.set(1, "holding", 20, words(">f", 391.7)[::-1])
        server.set(1, "holding", 29, words(">f", 293.15))
        (tmp_path / "plant.yaml").write_text(f"""{HEAD}
          bus:
            driver: modbus
            url: {server.url}
            devices:
              - id: 1
                points:
                  right: {{address: 10, type: float32, unit: degC}}
                  swapped: {{address: 20, type: float32, unit: degC}}
                  shifted: {{address: 30, type: float32, unit: degC, range: [100, 450]}}
          off:
            driver: modbus
            url: tcp://127.0.0.1:{free_port()}
            devices: [{{id: 1, points: {{dead: {{address: 0, type: int16}}}}}}]
        """)
        status, points = probed(tmp_path / "plant.yaml")
        table = daq("probe", tmp_path / "plant.yaml").out
    assert status == 1
    assert [points["right"][key] for key in ("value", "quality", "raw", "hints")] == [391.5, "good", "43C3 C000", []]
    assert (points["swapped"]["suspect"], points["swapped"]["hints"][0]) == (
        True,
        "'order: CDAB' would give 391.7 degC",
    )
    assert (points["shifted"]["value"], points["shifted"]["reason"]) == (None, "out-of-range")
    assert "'address: 29' would give 293.15 degC" in points["shifted"]["hints"]
    assert (points["dead"]["quality"], "refused" in points["dead"]["cause"]) == ("bad", True)
    assert re.search(r"right +391.5 +degC +good +43C3 C000 +unit 1, holding 10", table)
    assert table.endswith("2 of 4 points read, 1 implausible\n")


def test_probe_names_the_signed_type_before_another_sensor_s_address(tmp_path):
    with tcp_server() as server:
        server.set(1, "holding", 0, [0xFFF5, 0x01C2, 0x1234])
        (tmp_path / "plant.yaml").write_text(f"""{HEAD}
          bus:
            driver: modbus
            url: {server.url}
            devices:
              - id: 1
                points:
                  t_collector: {{address: 0, scale: 0.1, unit: degC}}
                  level: {{address: 2, type: bcd16}}
        """)
        _, points = probed(tmp_path / "plant.yaml")
    cold = points["t_collector"]
    assert (cold["suspect"], cold["hints"][0]) == (True, "'type: int16' would give -1.1 degC")
    assert points["level"]["value"] == 1234


@pytest.mark.parametrize("mode", ["poll", "subscribe"])
def test_what_browse_prints_of_an_opc_ua_server_can_be_pasted_and_probed(tmp_path, opcua_server, mode):  # noqa: F811
    opcua_server.set("TT901", 391.5, parent=["Commissioning"])
    text = daq("browse", opcua_server.url).out
    (tmp_path / "plant.yaml").write_text(HEAD + text + f"    mode: {mode}\n")
    _, points = probed(tmp_path / "plant.yaml")
    assert [point["value"] for tag, point in points.items() if tag.lower().endswith("tt901")] == [391.5]


def test_browse_lists_the_modbus_units_that_answer(tmp_path):
    with tcp_server() as server:
        server.set(2, "holding", 0, [1])
        server.set(5, "holding", 0, [1])
        text = daq("browse", server.url, "units=1-6", "timeout=1s").out
    assert [device["id"] for device in yaml.safe_load(HEAD + text)["sources"]["bus"]["devices"]] == [2, 5]


@pytest.mark.parametrize("words", [["http://127.0.0.1:1"], ["tcp://127.0.0.1:1", "units"]])
def test_browse_refuses_what_it_does_not_understand(words):
    assert daq("browse", *words).status == 2


def test_init_writes_a_plant_that_passes_with_its_comments_taken_in_too(tmp_path):
    plant = tmp_path / "plant.yaml"
    assert daq("init", tmp_path).status == 0
    assert daq("check", plant).status == 0
    text = plant.read_text()
    assert (daq("init", plant).status, plant.read_text()) == (2, text)
    plant.write_text(
        re.sub(r"(?m)^( *)# (?= *(dcs|driver|url|points|t_out_b|outlet|uncertainty|outputs|influx):)", r"\1", text)
    )
    outcome = daq("check", plant)
    assert "2 sources" in outcome.out, outcome.err
