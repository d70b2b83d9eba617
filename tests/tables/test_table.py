import gzip
import io
import subprocess
import sys

import openpyxl
import pytest

from daq.core.encoding import decode_text
from daq.core.errors import FileMistakes
from daq.tables import read_table

PLAIN = "T,cp\n-20,1523.5\n100,1775\n200,2048.25\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ",").replace("\n", ";\r\n"),
        PLAIN.replace(",", "\t").replace("\n", "\r"),
        PLAIN.replace(",", "    "),
        "sep=;\nT;cp\n−20;1.523,5\n100;1.775\n200;2 048,25\n",
        'T,cp\n(20),"1,523.5"\n100,"1,775"\n200,2.04825E+03',
        "Oil data\nSource:,Maker\n\n" + PLAIN + ",\n\n",
        "# a comment, with a comma\n```\n" + PLAIN + "```\n",
        "# " + PLAIN,
        PLAIN.replace("cp\n", "cp\n°C,J/(kg K)\n"),
        PLAIN.replace("T,cp", " t [°C] , CP (J/kg/K)"),
    ],
)
def test_spellings_of_a_table(text):
    table = read_table(text.encode(), "oil.csv")
    assert (table.numbers("T").tolist(), table.numbers("cp").tolist()) == ([-20, 100, 200], [1523.5, 1775, 2048.25])


def test_a_table_without_names():
    table = read_table(gzip.compress(PLAIN.partition("\n")[2].encode()), "oil.csv.gz")
    assert (table.names, table.numbers(1).tolist()) == (("", ""), [-20, 100, 200])


def test_texts_keep_their_separators_and_lines():
    table = read_table(b'tag,node,note\na,ns=2;s=A,"one\ntwo, ""x"""\n\nb,ns=2;i=7\n', "points.csv")
    assert [(row.line, row.cells) for row in table.rows] == [
        (2, ("a", "ns=2;s=A", 'one\ntwo, "x"')),
        (5, ("b", "ns=2;i=7", "")),
    ]


def test_a_spreadsheets_numbers_need_no_decimal_mark():
    book = openpyxl.Workbook()
    for row in [["Oil"], [], ["T", "cp"], ["°C", "[kJ/kg/K]"], [20, 1.523], [100, "1,8"]]:
        book.active.append(row)
    book.save(content := io.BytesIO())
    table = read_table(content.getvalue(), "oil.xlsx")
    assert (table.numbers("cp").tolist(), table.units, table.rows[0].line) == ([1.523, 1.8], ("°C", "kJ/kg/K"), 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T,Cp_oil\n1,2\n", "oil.csv:1: no column 'cp'; did you mean 'Cp_oil'"),
        ("T;cp\n20;1.523\n", "oil.csv:2: '1.523' is ambiguous"),
        ("T,cp\n20,1523\n30,1550,5\n", "oil.csv:3: 3 cells under 2 column names"),
        ("cp,T\n#DIV/0!,20\n1550,30\n", "oil.csv:2: expected a number in column 'cp', found '#DIV/0!'"),
        ('T,cp\n20,"1523\n30,1550\n', "oil.csv:2: a quotation mark"),
        ("\n", "empty"),
    ],
)
def test_mistakes_name_their_line(text, message):
    with pytest.raises(FileMistakes, match=message):
        read_table(text.encode(), "oil.csv").numbers("cp")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_in_any_encoding(encoding):
    assert decode_text("name: Süd – 5 °C\r\n".encode(encoding)) == "name: Süd – 5 °C\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("word", ["°", "°C", "m³/h", "Süd", "São João", "Été", "€"])
@pytest.mark.parametrize(
    "form", ["{}\n", "T;{}\r\n1;2\r\n\x1a", "T;{}\n" + "1;2\n" * 60_000, "T;{}\n" + "1;2\n" * 9 + "\0" * 503], ids=len
)
def test_one_word_is_enough_to_tell_the_encoding(encoding, word, form):
    assert decode_text(form.format(word).encode(encoding)) == form.format(word)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_log_of_numbers_in_utf16_needs_no_byte_order_mark(encoding):
    text = "time" + "\tab" * 20 + "\r\n" + ("2024-01-01 10:00:00" + "\t1.5" * 20 + "\r\n") * 50
    assert decode_text(text.encode(encoding)) == text


def test_heavy_libraries_load_only_when_needed():
    code = "import sys, daq_logfile; print({'pyarrow', 'pandas', 'python_calamine'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
