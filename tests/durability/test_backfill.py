"""A logger's file fills a gap in the history of a daemon that polls Modbus and feeds InfluxDB."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from daq.core.times import HOUR, MINUTE, iso, parse_time
from daq.runtime import backfill
from tests.support.commands import daq
from tests.support.environment import wait_until
from tests.support.site import POWER, assert_energy_is_the_sum_of_power

PAST = parse_time("2025-06-01T00:00Z")
LOGGER = """\
sources:
  logger:
    driver: logfile
    path: gap.csv
    points: {dni: {column: dni, unit: W/m2}, flow: {column: flow, unit: kg/h}, t_out: {column: t_out, unit: degC}}
"""


def test_a_gap_is_filled_through_a_kill_of_the_daemon_and_reaches_influxdb(site, influxdb, tmp_path):
    database = influxdb.new_database()
    (tmp_path / "logger.yaml").write_text(site.text.partition("sources:")[0] + LOGGER)
    site.add(f"outputs: {{influx: {{kind: influxdb, url: '{influxdb.url}', database: {database}}}}}")
    site.record(PAST, MINUTE, 10)
    rows = [
        f"{iso(PAST + minute * MINUTE)},950,{1200 * 3600},{405 if minute == 20 else 393}" for minute in range(11, 61)
    ]
    (tmp_path / "gap.csv").write_text("\n".join(["time,dni,flow,t_out", *rows, ""]))
    site.heat_to(405)

    with site.start() as daemon, ThreadPoolExecutor() as pool:
        daemon.wait_for_alarm("overtemp", "unacknowledged")
        assert daemon.request("/api/v1/alarms/overtemp/ack", {"by": "Ana"})[0] == 200
        asking = pool.submit(daq, "replay", tmp_path / "logger.yaml", "--data", site.data)
        wait_until(lambda: backfill.batches(site.data) or asking.done(), "the rows to be handed over")
        daemon.process.kill()
        assert asking.result().status == 0 or "takes the work up at its next start" in asking.result().err
    with site.start() as daemon:
        wait_until(lambda: not backfill.batches(site.data), "the back-fill")
        site.wait_for_rows(3)
        assert daemon.alarm_state("overtemp") == "acknowledged"
        stored = site.read("field.energy_total")

        def sent():
            totals = influxdb.values(database, "field.energy_total")
            return [totals.get(time) for time in stored.times.tolist()] == pytest.approx(stored.values[:, 0].tolist())

        wait_until(sent, "InfluxDB to have every total")
    hot = POWER * (405 - 290) / (393 - 290)
    assert stored.values[59, 0] == pytest.approx((59 * POWER + hot) * MINUTE / HOUR)
    assert (np.diff(stored.times[:60]) == MINUTE).all()
    assert_energy_is_the_sum_of_power(site.data)
    assert daq("verify", "--data", site.data).status == 0
