import math

import pytest

from tests.support.plants import engine_for, mistakes_in, plant_text, readings, run


def plant(expression, extra=""):
    signals = f"signals:\n  x:\n    formula: '{expression}'\n{extra}"
    return plant_text(signals, a="degC", b="degC", count="", dead="", t_1="degC", t_2="degC")


def result(expression):
    return run(plant(expression), readings(a=[3], b=4, count=6, dead=None, t_1=10, t_2=30))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a + b * 2", 11),
        ("a - b - 1", -2),
        ("(a + b) / 2", 3.5),
        ("-a ^ 2", -9),
        ("2 ** 3 ** 2", 512),
        ("2 ^ -1", 0.5),
        ("count % 4", 2),
        ("1e-4 * 08", 8e-4),
        ("sqrt(a^2 + b^2)", 5),
        ("1 < a < b", 1),
        ("1 < b < a", 0),
        ("a > 5 or not b > 5 and count == 6", 1),
        ("if(a > b, 1, 2)", 2),
        ("min(a, b) + max(a, b, count)", 9),
        ('mean("t_*")', 20),
        ('sum("t_*", a)', 43),
        ("median(a, b, 100)", 4),
        ("cos(60)", 0.5),
        ("atan2(1, -1)", 135),
        ("ln(exp(a))", 3),
        ("clip(a, 3.5, 9)", 3.5),
        ("bit(count, 0) + 10 * bit(count, 1)", 10),
        ("1h / 5min", 12),
        ("bad(dead) + good(a)", 2),
        ("a > 0 or dead > 0", 1),
        ("a < 0 and dead > 0", 0),
        ("if(a > 0, b, dead)", 4),
        (" + ".join(["a"] * 300), 900),
    ],
)
def test_value(expression, expected):
    found = result(expression)
    assert (found["x"][0], found.levels("x")) == (pytest.approx(expected), ["good"])


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("dead * 0", "input-missing"),
        ("dead > 400", "input-missing"),
        ("not dead", "input-missing"),
        ("a < 0 or dead > 0", "input-missing"),
        ("max(a, b, t_1, t_2, dead)", "input-missing"),
        ("if(dead, a, a)", "input-missing"),
        ("a / 0", "not-applicable"),
        ("sqrt(-a) > 1", "not-applicable"),
        ("9 ^ 9 ^ 9", "not-applicable"),
    ],
)
def test_no_number_comes_from_a_bad_or_impossible_input(expression, reason):
    found = result(expression)
    assert math.isnan(found["x"][0])
    assert (found.levels("x"), found.reasons("x")) == (["bad"], [reason])


def test_a_stand_in_is_never_good():
    found = result("fallback(dead, 7)")
    assert (found["x"][0], found.levels("x")) == (7, ["uncertain"])


@pytest.mark.parametrize(
    ("expression", "unit"), [("a - b", "delta_K"), ("a + 1", "degC"), ("max(a, b)", "degC"), ("a * 1.8 + 32", "")]
)
def test_unit_follows_only_where_it_is_sure(expression, unit):
    assert engine_for(plant(expression)).infos["x"].unit == unit


def test_a_difference_declared_in_kelvin_loses_no_273():
    assert run(plant("b - a", "    unit: K"), readings(a=[3], b=4))["x"].tolist() == [1]


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("cuont + 1", "unknown tag 'cuont'; did you mean 'count'?"),
        ("sqr(a)", "unknown function 'sqr'; did you mean 'sqrt'?"),
        ("a = 1", "to compare, write =="),
        ("a > 1,5", "write decimals with a point"),
        ("(a + b", "expected ')'"),
        ("a +", "the formula ends"),
        ("abs(a, b)", "abs takes 1 argument, not 2"),
        ("slope(a)", "as in slope(x, 5min)"),
        ("mean(a, 400d)", "at most 1,000,000 scans"),
        ('max("nothing_*")', "no tag fits"),
        ("x + 1", "a cycle: x -> x"),
        ('__import__("os").system("true")', "expected an operator"),
        ("(" * 500 + "a" + ")" * 500, "nested at most 40 deep"),
        ("-" * 5000 + "a", "nested at most 40 deep"),
    ],
)
def test_mistake(expression, message):
    (found,) = mistakes_in(plant(expression))
    assert found.startswith("16: signals.x.formula: ")
    assert message in found


def test_a_cycle_is_named_and_order_is_otherwise_free():
    (found,) = mistakes_in(plant("y", "  y: {formula: z}\n  z: {formula: x + 1}"))
    assert "a cycle: x -> y -> z -> x" in found
    assert run(plant("y", "  y: {formula: z}\n  z: {formula: a + 1}"), readings(a=[1]))["x"].tolist() == [2]


@pytest.mark.parametrize(
    ("keys", "raw", "limit"),
    [("scale: 0.1", 3, 0.3), ("unit: K", 673.25, 400.1), ("unit: K", 273.16, 0.01), ("unit: degF", 33.8, 1)],
)
def test_a_reading_exactly_at_a_limit_is_not_beyond_it(keys, raw, limit):
    operators = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
    signals = "".join(f"  {name}: {{formula: v {operator} {limit}}}\n" for name, operator in operators.items())
    done = run(plant_text(f"signals:\n{signals}", v=keys), readings(v=[raw - 1e-9, raw, raw + 1e-9]))
    found = ["".join(str(int(value)) for value in done[name]) for name in operators]
    assert found == ["100", "110", "001", "011", "010", "101"]


def test_large_counts_that_differ_by_one_are_unequal():
    assert result("2^52 + 1 > 2^52")["x"].tolist() == [1]


def test_a_sum_of_temperatures_less_another_is_no_difference():
    assert engine_for(plant("a + b - t_1")).infos["x"].unit == ""


def test_two_signals_that_fit_each_others_patterns_are_a_cycle():
    signals = """signals:\n  q_sum: {formula: 'sum("q_*")'}\n"""
    assert run(plant_text(signals, q_1="", q_2=""), readings(q_1=[1], q_2=3))["q_sum"].tolist() == [4]
    (mistake,) = mistakes_in(plant_text(signals + "  q_mean: {select: mean, of: q_*}", q_1="", q_2=""))
    assert "a cycle: 'q_*' also fits 'q_sum'" in mistake
