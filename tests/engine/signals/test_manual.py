import pytest

from daq.core.errors import Refused
from daq.core.events import Action
from daq.core.times import SECOND
from tests.support.plants import NOON, engine_for, mistakes_in, plant_text, readings, run_any_way

PLANT = plant_text(
    """
    signals:
      clean: {manual: {default: 0.95, range: [0.5, 1], valid_for: 2s}}
      brief: {manual: {valid_for: 2s}}
      lasting: {manual: true}
    """,
    a="",
)


def entry(target, value, **more):
    return Action(NOON + SECOND, "reading.enter", target, "Ana", details={"value": value, **more})


def test_an_entry_holds_while_it_is_valid():
    result = run_any_way(PLANT, readings(a=[0] * 5), [entry(name, 0.9) for name in ("clean", "brief", "lasting")])
    assert list(result["clean"]) == [0.95, 0.95, 0.9, 0.9, 0.95]
    assert result.levels("clean") == ["uncertain", "uncertain", "good", "good", "uncertain"]
    assert result.reasons("brief") == ["no-data", "no-data", None, None, "stale"]
    assert result["lasting"][-1] == 0.9
    assert result.events[0].as_json()["reading"] == "clean"


def test_a_backdated_entry_ages_from_its_own_time_and_yields_to_a_later_one():
    entries = [entry("brief", 0.9, at=NOON), entry("lasting", 0.9), entry("lasting", 0.6, at=NOON)]
    result = run_any_way(PLANT, readings(a=[0] * 4), entries)
    assert result.reasons("brief")[2:] == [None, "stale"]
    assert result["lasting"][-1] == 0.9


@pytest.mark.parametrize("at", [NOON + 2 * SECOND, "yesterday", 1.5, -1])
def test_a_time_that_cannot_be(at):
    with pytest.raises(Refused, match="'at'"):
        engine_for(PLANT).check(entry("clean", 0.9, at=at))


def test_a_percentage_typed_for_a_fraction_is_refused():
    with pytest.raises(Refused, match="97 lies outside"):
        engine_for(PLANT).check(entry("clean", 97))


def test_a_unit_that_would_leave_entries_ambiguous():
    assert "standard unit, degC" in mistakes_in(plant_text("signals: {t: {manual: true, unit: degF}}", a=""))[0]
