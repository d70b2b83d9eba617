"""The Prometheus rules on a live daemon's metrics, and two daemons in one database."""

import re
import subprocess
import time

import pytest
import yaml

from daq.core.times import SECOND, parse_time
from tests.support.environment import ROOT, free_port, program, wait_until
from tests.support.modbus_server import tcp_server
from tests.support.site import POWER, Site

RULES = ROOT / "deploy" / "prometheus" / "rules.yaml"


def test_vmalert_accepts_the_rules():
    checked = subprocess.run([program("vmalert"), "-dryRun", f"-rule={RULES}"], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr


def test_the_rules_use_live_metrics_and_pick_out_what_is_wrong(site, victoria_metrics):
    nowhere, point = f"127.0.0.1:{free_port()}", "{v: {table: input, address: 0, type: int16}}"
    site.add(f"  dead: {{driver: modbus, url: 'tcp://{nowhere}', devices: [{{id: 1, points: {point}}}]}}")
    site.add(f"outputs: {{influx: {{kind: influxdb, url: 'http://{nowhere}', database: plant}}}}")
    site.heat_to(405)
    with site.start() as daemon:
        daemon.wait_for_alarm("overtemp", "unacknowledged")
        site.add("mistake: 1")
        daemon.reload()
        for tag, value in {"dead.online": 0, "daq.influx.online": 0, "daq.reload_refused": 1}.items():
            daemon.wait_for_value(tag, value)
        metrics = wait_until(lambda: "daq_scanning 1" in (text := daemon.request("/metrics")[1]) and text, "a scan")
    (group,) = yaml.safe_load(RULES.read_text())["groups"]
    rules = {rule["alert"]: rule["expr"] for rule in group["rules"]}
    used = set(re.findall(r"\b(?:daq|process)_\w+", " ".join(rules.values())))
    assert used - set(re.findall(r"^\w+", metrics, re.MULTILINE)) == set()

    victoria_metrics.take_scrape(metrics, job="heliodaq")
    moment = time.time_ns() + SECOND
    victoria_metrics.wait_for("daq_info", moment)
    firing = {name for name, expression in rules.items() if victoria_metrics.query(expression, moment)}
    of_the_machine = {"HeliodaqScansSlow", "HeliodaqScansMissed", "HeliodaqDiskFillsUp"}
    expected = {"HeliodaqLinkDown", "HeliodaqOutputFailing", "HeliodaqReloadRefused", "HeliodaqAlarmUnattended"}
    assert firing - of_the_machine == expected


def test_one_query_sums_the_power_of_two_daemons(tmp_path, victoria_metrics):
    total, count = re.findall(
        r"^(?:sum|count)\(.*field\.power.*", (ROOT / "docs/installer/influxdb.md").read_text(), re.MULTILINE
    )

    def reach(moment, power, sites):
        def answered():
            time.sleep(0.5)  # Each query makes the server flush.
            answers = [value for query in (total, count) for _, value in victoria_metrics.query(query, moment)]
            return answers == [pytest.approx(power), sites]

        wait_until(answered, f"{power} kW from {sites} sites", 120)

    def since(daemon, power):
        return parse_time(daemon.wait_for_value("field.power", power)["time"])

    with tcp_server() as east_server, tcp_server() as west_server:
        sites = []
        for name, server in (("East", east_server), ("West", west_server)):
            (tmp_path / name).mkdir()
            sites.append(site := Site(tmp_path / name, server))
            site.text = site.text.replace("name: Test", f"name: {name}").replace("scan: 100ms", "scan: 500ms")
            site.add(f"outputs: {{fleet: {{kind: influxdb, url: '{victoria_metrics.url}', bucket: daq}}}}")
        east, west = sites
        west.set_flow(600)
        with east.start() as first, west.start() as second:
            # The queries' window must be clear of the rows before the first reading.
            both = max(since(first, pytest.approx(POWER)), since(second, pytest.approx(POWER / 2)))
            reach(both + 6 * SECOND, 1.5 * POWER, 2)
            west.set_flow(float("nan"))
            reach(since(second, None) + 5 * SECOND, POWER, 1)
