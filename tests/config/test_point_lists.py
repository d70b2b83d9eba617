import io

import openpyxl
import pytest

from daq.core.errors import FileMistakes
from daq.runtime.plants import load_plant
from tests.support.plants import SITE

CLEAN = """\
tag,device,table,address,type,scale,unit,min,max,description
t_in,1,input,0,int16,0.1,degC,0,450,Cold header
t_out,1,input,1,int16,0.1,degC,0,450,Hot header
flow,2,holding,10,float32,,m3/h,,,Main meter
"""
GERMAN_EXCEL = """\
Messstellenliste Feld A;;;;;;;;;;;
;;;;;;;;;;;
No.;Tag name;Slave ID;Function code;Register;Data type;Multiplier;Units;Low;High;Description;Cable
;Temperatures;;;;;;;;;;
1;t_in;1;4;0;I16;0,1;°C;0;450;Cold header;W101 blue
2; t_out ;01;4;1;INT16;0,1;°C;0;450;Hot header;W102 red
3;flow;2;3;10;REAL;-;m³/h;;;Main meter;
"""


def load(tmp_path, sheet, source="driver: modbus, url: 'tcp://127.0.0.1:5020', point_list: points.csv"):
    (tmp_path / "points.csv").write_bytes(sheet if isinstance(sheet, bytes) else sheet.encode())
    (tmp_path / "plant.yaml").write_text(f"version: 1\n{SITE}\nsources:\n  bus: {{{source}}}\n")
    return [point for point in load_plant(tmp_path / "plant.yaml").points if not point.diagnostic]


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in CLEAN.splitlines():
        book.active.append([float(cell) if cell[:1].isdigit() else cell or None for cell in line.split(",")])
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "sheet",
    [CLEAN, GERMAN_EXCEL.replace("\n", "\r\n").encode("cp1252"), CLEAN.replace(",", "\t").encode("utf-16"), workbook()],
    ids=["clean", "german-excel", "unicode-text", "xlsx"],
)
def test_a_sheet_gives_the_same_points_however_it_was_saved(tmp_path, sheet):
    found = [
        (p.tag, p.address, p.settings.scale, p.settings.range, p.settings.description) for p in load(tmp_path, sheet)
    ]
    assert found == [
        ("t_in", "unit 1, input 0, int16", 0.1, (0, 450), "Cold header"),
        ("t_out", "unit 1, input 1, int16", 0.1, (0, 450), "Hot header"),
        ("flow", "unit 2, holding 10, float32 ABCD", 1, None, "Main meter"),
    ]


def test_thousands_in_an_address_and_a_row_of_totals(tmp_path):
    points = load(tmp_path, CLEAN.replace("holding,10", 'holding,"30,004"') + "Total,4,,30005,,0.2,,0,900,\n")
    assert [point.settings.address for point in points] == [0, 1, 30004]


def test_other_headings_nested_keys_and_another_driver(tmp_path):
    sheet = 'KKS,Adresse,Faktor,frozen\nt_1,ns=2;s=A,2,"{for: 10min}"\nt_2,ns=2;s=B,3,\n'
    listed = "{file: points.csv, columns: {tag: KKS, node: Adresse}, ignore: Faktor}"
    first, _ = load(tmp_path, sheet, f"driver: opcua, url: 'opc.tcp://127.0.0.1:4840', point_list: {listed}")
    assert (first.tag, first.settings.scale, first.settings.frozen.duration) == ("t_1", 1, 600 * 10**9)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("scale", "scael", "points.csv:1: unknown column 'scael' (did you mean 'scale'?)"),
        ("scale", "Umrechnung", "points.csv:1: unknown column 'Umrechnung'"),
        ("unit,", "Einheit,", "points.csv:1: unknown column 'Einheit'"),
        ("int16,0.1,degC,0,450,Hot", "int16,n/a,degC,0,450,Hot", "points.csv:3: sources.bus.devices[1].points.t_out"),
        ("holding,10", "holding,30.000", "points.csv:4: the address '30.000' could be 30 or 30000"),
        ("t_out", "t_in", "points.csv:3: duplicate tag 't_in'"),
        ("t_out", "", "points.csv:3: this row has no tag"),
        ("t_out", "t out", "points.csv:3: sources.bus.devices[1].points.t out: 't out' is not a tag"),
        ("float32", "INT", "points.csv:4: sources.bus.devices[2].points.flow.type"),
        ("m3/h,,", "m3/h,0,", "points.csv:4: give both min and max"),
        ("0.1,degC,0,450,Hot", "x,degC,0,450,Hot", "points.csv:3: expected a number"),
    ],
)
def test_a_mistake_names_the_sheet_and_its_line(tmp_path, right, wrong, message):
    with pytest.raises(FileMistakes) as caught:
        load(tmp_path, CLEAN.replace(right, wrong))
    assert [message in str(mistake) for mistake in caught.value.mistakes] == [True], str(caught.value)
