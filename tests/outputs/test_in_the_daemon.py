"""`daq run` as a process of its own, with its outputs."""

import asyncio
import json
import signal
import sys
from datetime import UTC, datetime

from tests.support.environment import free_port, listening, running, until
from tests.support.outputs import windy_plant


async def test_the_daemon_delivers_and_a_kill_leaves_the_will(tmp_path, mosquitto, influxdb, mock_server):
    database, port = influxdb.new_database(), free_port()
    text = windy_plant(f"kind: mqtt, url: '{mosquitto.url}'").replace("sources:", "scan: 100ms\nsources:")
    text += f"""\
  db: {{kind: influxdb, url: '{influxdb.url}', database: {database}}}
  server: {{kind: opcua, listen: '127.0.0.1:{port}'}}
notifications:
  chat: {{kind: webhook, url: '{mock_server.url}', alarms: hot}}
web: {{listen: '127.0.0.1:{free_port()}'}}
"""
    (tmp_path / "plant.yaml").write_text(text)
    log = tmp_path / "log.csv"
    log.write_text("time,t,wind\n")
    command = [sys.executable, "-m", "daq", "run", tmp_path / "plant.yaml", "--data", tmp_path / "data"]

    async def gust_until(condition):
        async with asyncio.timeout(120):
            while not condition():
                assert process.poll() is None
                with log.open("a") as file:
                    file.write(f"{datetime.now(UTC).isoformat()},401,25\n")
                await asyncio.sleep(0.2)

    def demanded():
        return (seen.last("stow/field.demand") or {}).get("value") == 1 and seen.last("status") == "online"

    async with mosquitto.subscriber("daq/Test/") as seen:
        for ending, status in ((signal.SIGTERM, 0), (signal.SIGKILL, -9)):
            with running(command) as process:
                await gust_until(lambda: demanded() and mock_server.stored and listening(port))
                process.send_signal(ending)
                assert await asyncio.to_thread(process.wait, 60) == status
            await until(lambda: seen.last("status") == "offline")
    assert set(influxdb.values(database, "t").values()) == {401}
    assert [json.loads(body)["notices"][0]["alarm"] for body in mock_server.stored] == ["hot"]
