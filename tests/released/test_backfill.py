"""A history that the release wrote takes a back-fill as it is."""

import re

import numpy as np
import pytest

from daq.core.times import DAY, HOUR, iso, parse_time
from daq.history import History
from tests.released.stored import PLANTS, unpacked
from tests.support.commands import daq


@pytest.mark.parametrize("plant", PLANTS)
def test_older_rows_go_in_and_the_totals_include_them(plant, tmp_path):
    folder, data = unpacked(plant, tmp_path), tmp_path / "history"
    log = (folder / "next.csv").read_text("utf-8")
    older = re.sub(r"(?m)^\d{4}-[^,]+", lambda stamp: iso(parse_time(stamp[0]) - 5 * DAY), log)
    (folder / "older.csv").write_text(older, "utf-8")
    with History(data) as history:
        points = [name for name, info in history.tags().items() if info.origin == "point"]
        total = min((tag for tag in history.tags() if tag.endswith(".energy_total")), key=len)
        tags = [total, total.replace("energy_total", "power")]
        first, raw, before = history.first_time(), history.read(points, raw=True), history.read(tags)
        logbook = history.actions()

    outcome = daq("replay", folder / "plant.yaml", folder / "older.csv", "--data", data, "--json")

    assert outcome.json()["back_filled"] == len(log.splitlines()) - 1
    assert daq("verify", "--data", data).status == 0
    with History(data) as history:
        new, after = history.read(tags, None, first - 1), history.read(tags, first - 1)
        np.testing.assert_array_equal(history.read(points, first - 1, raw=True).values, raw.values)
        assert history.actions()[: len(logbook)] == logbook
    added = np.nansum(new.values[:, 1] * new.spans) / HOUR
    assert added > 0
    np.testing.assert_allclose(after.values[:, 1], before.values[:, 1], rtol=1e-5)
    np.testing.assert_allclose(after.values[-1, 0], before.values[-1, 0] + added, rtol=1e-6)
