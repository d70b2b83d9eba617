"""Our conversions against Arrow's own."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from daq.tables.arrow import filtered, text_array, to_numpy


@pytest.mark.parametrize("cut", [slice(None), slice(3, 12), slice(0, 0)])
@pytest.mark.parametrize(
    "array",
    [
        pa.array([1.5, None, -0.0] * 5),
        pa.array([1.5, 2.5, 1e300] * 5),
        pa.array([-1, 2, 2**62] * 5),
        pa.array([7, None, 9] * 5, pa.int32()),
        pa.array([True, False, False] * 5),
    ],
)
def test_numbers_and_flags(array, cut):
    np.testing.assert_array_equal(to_numpy(array[cut]), array[cut].to_numpy(zero_copy_only=False))


def test_texts():
    texts = text_array([b"", "20 °C".encode(), b"x"])
    assert texts.to_pylist() == ["", "20 °C", "x"]
    assert filtered(texts, np.array([True, False, True])).to_pylist() == ["", "x"]
    assert text_array([]).to_pylist() == []


def test_a_replay_does_not_load_pandas(tmp_path):
    (tmp_path / "log.csv").write_text("Date,Time,t\n2024-06-01,10:00,20.5\n2024-06-01,10:01,\n")
    (tmp_path / "plant.yaml").write_text(
        "version: 1\nsite: {name: A, latitude: 0, longitude: 0, timezone: UTC}\n"
        "sources: {log: {driver: logfile, path: log.csv, points: {t: {column: t}}}}\n"
    )
    script = "import sys; from daq.cli.main import main; main(['replay', 'plant.yaml']); print('pandas' in sys.modules)"
    said = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout
    assert said.startswith("2 rows replayed")
    assert said.endswith("False\n")
