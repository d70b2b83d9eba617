"""The container's plant file, health check and Grafana queries on real servers. No image is built or run."""

import json
import os
import re
import subprocess
import sys
import time
import tomllib

import pytest
import yaml

from daq.web.credentials import hash_password
from tests.support.commands import daq
from tests.support.daemon import daemon
from tests.support.environment import ROOT, free_port, wait_until
from tests.support.modbus_server import tcp_server, words

CONTAINER, GRAFANA = ROOT / "deploy" / "container", ROOT / "deploy" / "grafana"
COMPOSE = (CONTAINER / "compose.yaml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]
PLANT = (CONTAINER / "plant" / "plant.yaml").read_text()
DASHBOARD = json.loads((GRAFANA / "dashboards" / "heliodaq.json").read_text())
BAD_DNI = "SELECT quality FROM daq WHERE tagname = 'dni' AND quality >= 200 AND quality != 212"


def variables(text):
    return set(re.findall(r"\$\{?([A-Z_]+)", text))


def test_the_files_agree_on_names_paths_and_passwords():
    assert variables(COMPOSE) == set(re.findall(r"^(\w+)=", (CONTAINER / "example.env").read_text(), re.MULTILINE))
    ours, influx, grafana = (SERVICES[name]["environment"] for name in ("daq", "influxdb", "grafana"))
    assert variables(PLANT) == ours.keys()
    output = yaml.safe_load(PLANT)["outputs"]["influx"]
    (source,) = yaml.safe_load((GRAFANA / "provisioning/datasources/influxdb.yaml").read_text())["datasources"]
    assert output["url"] == source["url"] == "http://influxdb:8086"
    assert output["database"] == source["jsonData"]["dbName"] == influx["INFLUXDB_DB"]
    for role, user, environment in (("WRITE", output["username"], ours), ("READ", source["user"], grafana)):
        assert influx[f"INFLUXDB_{role}_USER"] == user
        assert influx[f"INFLUXDB_{role}_USER_PASSWORD"] == environment["INFLUX_PASSWORD"]
    assert {panel["datasource"]["uid"] for panel in DASHBOARD["panels"]} == {source["uid"]}
    for volume in (volume for service in SERVICES.values() for volume in service["volumes"] if volume[0] == "."):
        assert (CONTAINER / volume.partition(":")[0]).is_dir()


def test_the_image_gets_all_that_the_wheel_is_built_from():
    lines = re.findall(r"^COPY (?!--from)(.*) \S+$", (CONTAINER / "Dockerfile").read_text(), re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    assert copied == set(re.findall(r"^!(.*)", (CONTAINER / "Dockerfile.dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["packages"], *wheel["force-include"], project["project"]["readme"]]
    assert {name.partition("/")[0] for name in needed} <= copied


def as_grafana_sends(query, chosen):
    for name, values in chosen.items():
        query = query.replace(f"${{{name}:regex}}", f"({'|'.join(re.escape(value) for value in values)})")
    return query.replace("\\ ", " ").replace("$timeFilter", "time >= now() - 10m").replace("$__interval", "1s")


def test_the_plant_runs_is_found_healthy_and_fills_every_panel(tmp_path, influxdb, monkeypatch):
    plant, data, port, database = tmp_path / "plant.yaml", tmp_path / "data", free_port(), influxdb.new_database()
    text = PLANT.replace("0.0.0.0:8080", f"127.0.0.1:{port}").replace("http://influxdb:8086", influxdb.url)
    # The site moves to where it is noon, so that there is an efficiency to show.
    text = text.replace("longitude: -2.36", f"longitude: {180 - time.time() % 86400 / 240:.2f}")
    text = text.replace("Europe/Madrid", f"Etc/GMT{round(time.time() % 86400 / 3600) - 12:+d}")
    plant.write_text(text.replace("database: daq", f"database: {database}").replace("scan: 1s", "scan: 200ms"))
    check = [sys.executable, "-I", CONTAINER / "healthcheck.py", data]
    with tcp_server() as server:
        server.set(1, "holding", 0, words(">4f", 950, 1200, 293, 405))
        for name, value in {"MODBUS_URL": server.url, "ADMIN_HASH": hash_password("12345678")}.items():
            monkeypatch.setenv(name, value)
        assert daq("check", CONTAINER / "plant" / "plant.yaml").status == 0
        with daemon(plant, data, port, env=os.environ | {"INFLUX_PASSWORD": "secret"}) as running:
            wait_until(lambda: influxdb.values(database, "field.efficiency"), "results to reach InfluxDB")
            wait_until(lambda: subprocess.run(check).returncode == 0, "the health check to pass")
            assert running.request("/api/v1/values")[0] == 401
            server.set(1, "holding", 0, words(">f", float("nan")))
            wait_until(lambda: influxdb.query(database, BAD_DNI), "a bad value to reach InfluxDB")
            running.process.kill()
    assert subprocess.run(check, capture_output=True).returncode == 1

    chosen = {}
    for variable in DASHBOARD["templating"]["list"]:
        found = [row["value"] for row in influxdb.query(database, as_grafana_sends(variable["query"], chosen))]
        chosen[variable["name"]] = [re.match(variable.get("regex", "/(.*)/")[1:-1], text)[1] for text in found]
    assert (chosen["site"], chosen["system"], "flow" in chosen["tag"]) == (["Field A"], ["field"], True)
    chosen["tag"] = ["flow"]
    queries = {panel["title"]: panel["targets"][0]["query"] for panel in DASHBOARD["panels"]}
    queries |= {marks["name"]: marks["query"] for marks in DASHBOARD["annotations"]["list"]}
    shown = {}
    for title, query in queries.items():
        rows = influxdb.query(database, as_grafana_sends(query, chosen))
        cells = [row.get(column) for row in rows for column in ("mean", "max", "last", "text", "quality")]
        shown[title] = [cell for cell in cells if cell is not None]
        assert shown[title], title
        assert "quality < 200" in query or "(value)" not in query, title
    assert set(shown["Inlet and outlet"]) == {293, 405}
    assert set(shown["Chosen tags, in standard units"]) == {1200}
    # Therminol VP-1 takes 2.46 kJ/(kg K) at 349 degC.
    assert shown["Power, mean of the last minute"] == [pytest.approx(1200 * 2.46 * 112, rel=0.01)]
    assert any("overtemp, unacknowledged" in text for text in shown["Alarms"])
