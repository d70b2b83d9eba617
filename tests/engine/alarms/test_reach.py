"""Limits that their readings cannot pass."""

import pytest

from daq.cli.main import main

PLANT = """version: 1
site: {name: Field, latitude: 37, longitude: -2, elevation: 500, timezone: UTC}
sources:
  bus:
    driver: modbus
    url: tcp://127.0.0.1:5020
    devices:
      - {id: 1, name: rtd, instrument: advantech-adam-6015}
      - id: 2
        points:
          wide: {address: 0, type: int16, scale: 0.1, unit: degC}
          kelvin: {address: 1, scale: 0.01, unit: K}
          wind: {address: 2, type: float32, unit: m/s, range: [0, 15]}
          free: {address: 4, type: float32, unit: degC}
          loop: {address: 6, type: float32, convert: {kind: 4-20mA, span: [0, 160], unit: degC}}
          corrected: {address: 8, type: uint8, unit: degC, calibration: {polynomial: [0, 2]}}
signals:
  t_out: {formula: rtd.ch0}
  pair: {select: highest, of: [rtd.ch0, rtd.ch1]}
  mixed: {select: highest, of: [rtd.ch0, wide]}
  doubled: {formula: 2 * rtd.ch0}
"""


def notes(tmp_path, capsys, text):
    (tmp_path / "plant.yaml").write_text(PLANT + text)
    assert main(["check", str(tmp_path / "plant.yaml")]) == 0
    return [line for line in capsys.readouterr().err.splitlines() if "can never" in line]


@pytest.mark.parametrize(
    ("alarm", "note"),
    [
        ("when: t_out > 400", "'t_out' can never be above 400, as it reads only from 0.006103609 to 399.9939 degC"),
        ("when: t_out >= 400", "at or above 400"),
        ("when: wind > 3 and (400 < pair or wide > 400)", "'pair' can never be above 400"),
        ("when: not t_out <= 400", "above 400"),
        ("when: t_out > 300, clear: t_out < 0", "below 0"),
        ("each: rtd.ch*, above: 400", "'rtd.ch0' can never be above 400"),
        ("of: kelvin, above: 390", "from -273.15 to 382.2 degC"),
        ("of: wind, above: 15", "from 0 to 15 m/s"),
        ("of: wide, beyond: 4000", "beyond 4000"),
        ("of: loop, above: 175", "from -4 to 170 degC"),
        ("when: t_out > 399.99 or wind >= 15 or not t_out > 400", None),
        ("when: mixed > 400 or doubled > 400 or free > 9000 or corrected > 300 or loop > 165", None),
        ("of: t_out, from: wide, above: 500", None),
    ],
)
def test_check_notes_a_limit_that_cannot_be_reached(tmp_path, capsys, alarm, note):
    found = notes(tmp_path, capsys, f"alarms:\n  hot: {{{alarm}}}\n")
    assert [note in line and "plant.yaml:23: alarms.hot." in line for line in found] == ([True] if note else [])


def test_check_notes_stow_limits_that_cannot_be_reached(tmp_path, capsys):
    stow = "stow:\n  field:\n    wind: {of: wind, gust: {above: 20}}\n    overtemperature: {of: t_out, trip: 405}\n"
    found = notes(tmp_path, capsys, stow)
    assert len(found) == 2
    assert "'wind' can never be above 20" in str(found)
    assert "'t_out' can never be above 405" in str(found)
