import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, parse_time
from daq.history import HistoryWriter
from daq.runtime.replay import replay
from tests.support.plants import engine_for, readings
from tests.support.recordings import Recorded
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant

SIX = parse_time("2024-06-21T06:00+02:00")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """From 06:00 to 18:00. Row b overheats at 10:00 and 11:50, and the mains fail from 12:00 to 13:00."""
    folder, minute = tmp_path_factory.mktemp("shift"), 360 + np.arange(720)
    stow = {
        "system": "field",
        "power_loss": {"when": "mains < 1"},
        "overtemperature": {"trip": 400, "hold": "0s", "ahead": "0s"},
        "rows": {"a": {"temperature": "t_in"}, "b": {"temperature": "row"}},
    }
    alarms = {"old": {"when": "t_in > 0", "priority": "low"}, "noisy": {"when": "t_in > 0"}}
    text = field_plant({"mains": "", "row": "degC", "air": "degC"}, {"stow": {"field": stow}, "alarms": alarms})
    row = np.where(((minute >= 600) & (minute < 630)) | ((minute >= 710) & (minute < 730)), 420, 380)
    rows = readings(start=SIX + MINUTE, every=MINUTE, **DESIGN, mains=minute // 60 != 12, row=row, air=20)
    actions = [
        Action(SIX + HOUR, "alarm.ack", "old", "Ana", "known"),
        Action(SIX + HOUR, "sensor.remove", "air", "Ana", "cleaning", {"until": SIX + 9 * HOUR}),
        Action(SIX + 4 * HOUR, "alarm.shelve", "noisy", "Bo", "loose wire", {"until": SIX + 10 * HOUR}),
        Action(SIX + 5 * HOUR, "alarm.ack", "stow", "Bo"),
        Action(SIX + 5 * HOUR, "log.remark", "", "Bo", "Valve of row b stuck"),
        Action(SIX + 7 * HOUR, "alarm.ack", "stow.field.overtemperature", "Bo"),
        Action(SIX + 7 * HOUR, "alarm.ack", "stow.field.hot", "Bo"),
    ]
    (folder / "plant.yaml").write_text(text)
    engine = engine_for(text)
    with HistoryWriter(folder / "history") as writer:
        replay(engine, [(rows.select(engine.raw_tags), actions)], writer)
    return Recorded(folder / "plant.yaml", folder / "history")


def test_a_shift_hands_over_what_stood_at_its_end_and_what_happened_in_it(made):
    shift = made.report("handover", "--from", "2024-06-21T09:00", "--to", "2024-06-21T14:00", "--json").json()
    assert made.report("handover", "--last", "12h", "--csv", "--table", "stows").out.count("until the whole") == 1
    assert shift["totals"][0]["energy_kwh"] == pytest.approx(5 * DESIGN_POWER)
    assert [(each["name"], each["state"], each["since"][11:16]) for each in shift["alarms"]] == [
        ("stow.field.power_loss", "returned", "12:01"),
        ("old", "acknowledged", "06:01"),
    ]
    assert [(each["name"], each["comment"]) for each in shift["set_aside"]] == [("noisy", "loose wire")]
    assert [(each["name"], each["by"]) for each in shift["sensors"]] == [("air", "Ana")]
    assert [(each["start"][11:16], each["end"][11:16], each["causes"], each["rows"]) for each in shift["stows"]] == [
        ("10:00", "10:30", ["overtemperature"], ["b"]),
        ("11:50", "12:00", ["overtemperature"], ["b"]),
        ("12:00", "13:00", ["power_loss"], []),
    ]
    assert [entry["comment"] for entry in shift["logbook"]] == ["Valve of row b stuck"]


def test_it_says_what_was_shelved_in_alarm_and_which_stow_it_took_over(made):
    words = " ".join(made.report("handover", "--from", "2024-06-21T12:30", "--to", "2024-06-21T14:00").out.split())
    assert "shelved while in alarm" in words and "power loss; since before the shift" in words
    assert "as of setting aside" in words


def test_by_default_it_is_the_last_eight_hours_by_when_shelves_may_have_run_out(made):
    text = made.report("handover").out
    assert "2024-06-21 10:00+02:00 to 2024-06-21 18:00+02:00" in text.replace(":00:00", ":00")
    assert "None was shelved" in text and "Every sensor was in service" in text and "noisy" in text
    assert "before it starts" in made.report("handover", "--from", "2024-06-22").err
