import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.core.spreadsheet import csv_line, number_cell, number_lines, text_cell


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (0.1 + 0.2, "0.3"),
        (273.25 - 273.15, "0.1"),
        (float(np.float32(300.1)), "300.1"),
        (1234.5625, "1234.5625"),
        (1717200000.123456, "1717200000.123456"),
        (123456792.0, "123456792"),
        (2.0**53 - 1, "9007199254740991"),
        (46860512.3456789, "46860512.3456789"),
        (1e-300, "1e-300"),
        (-0.0, "0"),
        (np.nan, ""),
        (np.inf, ""),
        (None, ""),
    ],
)
def test_numbers_print_as_people_write_them(value, cell):
    assert number_cell(value) == cell


@given(st.floats(allow_nan=False, allow_infinity=False) | st.floats(width=32, allow_nan=False, allow_infinity=False))
def test_numbers_lose_nothing_real(value):
    back = float(number_cell(value))
    if abs(value) < 1e38 and float(np.float32(value)) == value:
        assert np.float32(back) == value
    else:
        assert back == pytest.approx(value, rel=1e-14, abs=2e-13 if abs(value) >= 1e-3 else 0)


def test_lines():
    assert number_lines(np.array([[1, np.nan, 10.05], [np.nan, -2.5, 100]])) == ["1,,10.05", ",-2.5,100"]
    assert csv_line(["a,b", -1, -1.5, "-1", None, True]) == '"a,b",-1,-1.5,\'-1,,true\n'


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "  =1", "＝1"])
def test_text_never_starts_a_formula(text):
    assert next(csv.reader([text_cell(text)]))[0].startswith("'")


def test_nor_does_it_where_semicolons_separate_cells():
    assert text_cell("a;=1") == '"a;\'=1"'


def test_plain_text_comes_back_unchanged():
    texts = ['said "hi", left', "two\nlines", "a - b", "°C", ""]
    assert list(csv.reader(io.StringIO(csv_line(texts)))) == [texts]
