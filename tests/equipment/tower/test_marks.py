import pytest

from daq.analysis.logbook import entry_of
from daq.core.events import Action
from daq.core.times import MINUTE
from daq.equipment.tower.analysis.marks import marked_tests


def spans(marks):
    """Marks are written as LEVEL@MINUTE."""
    pairs = (word.split("@") for word in marks.split())
    tests, lacking = marked_tests(
        entry_of(Action(int(at) * MINUTE, "loss_test.mark", "r", "me", details={"level": mark})) for mark, at in pairs
    )
    return [[(start // MINUTE, end // MINUTE) for start, end in test] for test in tests], lacking


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("1@0 2@30 3@60 end@90", [(0, 30), (30, 60), (60, 90)]),
        ("2@0 3@30 1@60 end@90", [(60, 90), (0, 30), (30, 60)]),
        ("1@0 end@20 2@30 end@50 3@60 end@80", [(0, 20), (30, 50), (60, 80)]),
        ("1@0 2@30 3@60 1@90 end@120", [(90, 120), (30, 60), (60, 90)]),
        ("1@0 2@30 3@60 end@90 end@91", [(0, 30), (30, 60), (60, 90)]),
    ],
)
def test_one_test(marks, expected):
    assert spans(marks) == ([expected], [])


def test_a_level_that_has_not_ended_does_not_count():
    assert spans("1@0 2@30 3@60") == ([], ["3"])
    assert spans("1@0 2@30 3@60 end@1500") == ([], ["3"])


def test_levels_of_different_days_make_no_test():
    assert spans("1@0 2@30 end@60 3@1440 end@1470") == ([], ["1", "2"])


def test_two_tests_and_the_beginning_of_a_third():
    tests, lacking = spans("1@0 2@30 3@60 end@90 1@100 2@130 3@160 end@190 1@200 2@230")
    assert ([test[0] for test in tests], lacking) == ([(0, 30), (100, 130)], ["2", "3"])
