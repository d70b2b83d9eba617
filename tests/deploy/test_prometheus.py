"""The files in deploy/prometheus, and the daemon's metrics, in Prometheus's own programs."""

import hashlib
import json
import shutil
import subprocess
import urllib.request
from contextlib import suppress

import pytest
import yaml

from tests.support.environment import ROOT, free_port, program, running, wait_until

pytestmark = pytest.mark.clock

FOLDER = ROOT / "deploy" / "prometheus"
ALERTS = {rule["alert"] for rule in yaml.safe_load((FOLDER / "rules.yaml").read_text())["groups"][0]["rules"]}
TOKEN = "token-of-prometheus"


def unpacked(name):
    return shutil.which(name, path=ROOT / ".cache" / "prometheus") or program(name)


def assert_promtool_passes(*words, text=None):
    done = subprocess.run([unpacked("promtool"), *words], input=text, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_rule_fires_for_its_fault_and_not_for_a_near_miss():
    assert_promtool_passes("check", "rules", "--lint-fatal", FOLDER / "rules.yaml")
    assert_promtool_passes("test", "rules", FOLDER / "rules.test.yaml")
    cases = yaml.safe_load((FOLDER / "rules.test.yaml").read_text())["tests"]
    assert {check["alertname"] for case in cases for check in case["alert_rule_test"] if check["exp_alerts"]} == ALERTS


def test_prometheus_scrapes_the_daemon_with_a_token_and_alerts_on_a_refused_reload(site, tmp_path):
    (token_file := tmp_path / "heliodaq.token").write_text(TOKEN + "\n")
    config = (FOLDER / "scrape.yaml").read_text().replace("127.0.0.1:8080", f"127.0.0.1:{site.port}")
    config = config.replace("/etc/prometheus/heliodaq.token", str(token_file)).replace("15s", "1s")
    (tmp_path / "prometheus.yml").write_text(config + "global: {evaluation_interval: 200ms}\n")
    shutil.copy(FOLDER / "rules.yaml", tmp_path)
    users = f"users: {{prometheus: {{role: viewer, token_hash: sha256.{hashlib.sha256(TOKEN.encode()).hexdigest()}}}}}"
    site.text = site.text.replace("web: {", f"web: {{{users}, ")
    site.add(f"outputs: {{influx: {{kind: influxdb, url: 'http://127.0.0.1:{free_port()}', database: plant}}}}")
    address = f"127.0.0.1:{free_port()}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(path):
        with direct.open(f"http://{address}/api/v1/{path}", timeout=30) as reply:
            return json.load(reply)["data"]

    def reload_alert():
        with suppress(OSError):  # It is still starting.
            return [alert for alert in ask("alerts")["alerts"] if alert["labels"]["alertname"].endswith("Refused")]

    # Prometheus starts first, since it waits 5 s before its first scrape.
    command = [unpacked("prometheus"), "--config.file=prometheus.yml", f"--web.listen-address={address}"]
    with running([*command, "--log.level=warn"], cwd=tmp_path), site.start() as daemon:
        assert daemon.request("/metrics")[0] == 401
        wait_until(lambda: daemon.request("/healthz")[0] == 200, "a scan")
        site.add("mistake: 1")
        daemon.reload()
        (alert,) = wait_until(reload_alert, "Prometheus to alert")
        (group,) = ask("rules")["groups"]
        status, metrics = daemon.request("/metrics", headers={"Authorization": f"Bearer {TOKEN}"})
    assert alert["state"] == "firing"
    assert alert["labels"].items() >= {"job": "heliodaq", "instance": f"127.0.0.1:{site.port}"}.items()
    assert {rule["name"]: rule["health"] for rule in group["rules"]} == dict.fromkeys(ALERTS, "ok")
    assert (status, 'daq_link_up{link="bus"}' in metrics) == (200, True)
    assert_promtool_passes("check", "metrics", text=metrics)
