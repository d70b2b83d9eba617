"""A small file that would take minutes and gigabytes is refused at once; the suite's time limit shows if not."""

import pytest

from tests.support.plants import engine_for, mistakes_in, plant_text

LONG = "long texts and formulas expand to more than the limit"
FILES = {
    "brackets": ("x: " + "[" * 100_000, "not valid YAML"),
    "brackets on lines": ("x: " + "[\n" * 100_000, "nested deeper"),
    "descriptions": ("signals:\n  s$(n): {repeat: 100000, formula: v, description: " + "d" * 100_000 + "}", LONG),
    "formulas": ("signals:\n  s$(n): {repeat: 10000, formula: " + "v+" * 9990 + "v}", LONG),
    "aliases": ("x: [&a " + "d" * 100_000 + ", *a" * 10_000 + "]", LONG),
    "placeholders": ("x: [{repeat: [" + "d" * 100_000 + "], text: " + "$(n)" * 20_000 + "}]", LONG),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_blows_up_is_refused_with_its_line(name):
    sections, message = FILES[name]
    (mistake,) = mistakes_in(plant_text(sections, v=""))
    assert message in mistake
    assert int(mistake.partition(":")[0]) >= 8


def test_a_field_of_loops_with_long_descriptions_is_within_the_limit():
    sections = "signals:\n  s$(n): {repeat: 1000, formula: v, description: " + "d" * 2000 + "}"
    assert "s1000" in engine_for(plant_text(sections, v="")).tags
