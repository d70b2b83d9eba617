import asyncio
import gc
import json

import pytest

from tests.support.environment import until
from tests.support.mqtt import Mosquitto
from tests.support.outputs import HandScannedPlant, windy_plant, without_pauses

pytestmark = pytest.mark.clock

PREFIX = "daq/Test/"
DEMAND = "stow/field.demand"


def plant(folder, broker, keys="", **options):
    return HandScannedPlant(folder, windy_plant(f"kind: mqtt, url: '{broker.url}', {keys}", **options))


async def retained_until(broker, condition):
    async with asyncio.timeout(60):
        while not condition(found := await broker.retained(PREFIX)):
            pass
    return found


async def test_a_gust_sends_the_demand_and_the_alarm_ahead_of_the_values(tmp_path, mosquitto):
    with plant(tmp_path, mosquitto) as live:
        async with mosquitto.subscriber(PREFIX) as seen, live.output("out") as output:
            await until(lambda: seen.last("status") == "starting" and seen.last("values/wind"))
            assert (seen.last(DEMAND)["value"], seen.last(DEMAND)["quality"]) == (None, "bad")
            live.scan(t=390.5, wind=3)
            await until(lambda: seen.last("values/wind")["value"] == 3)
            assert (seen.last("status"), seen.last(DEMAND)["value"], output.online) == ("online", 0, True)
            when = "2024-06-21T12:00:01+00:00"
            reading = {"value": 390.5, "quality": "good", "reason": None, "unit": "degC", "time": when}
            assert seen.last("values/t") == reading
            seen.messages.clear()
            live.scan(t=401, wind=25)
            await until(lambda: seen.last("values/wind"))
            topics = [topic for topic, _ in seen.messages]
            assert topics[0] == DEMAND
            assert topics.index("alarms/hot") < topics.index("heartbeat") < topics.index("values/t")
            assert seen.last("stow/field.first_cause")["text"] == "high_wind"
            live.act("alarm.ack", "hot")
            await until(lambda: seen.last("alarms/hot")["state"] == "acknowledged")
            kept = await mosquitto.retained(PREFIX)
            assert (kept[DEMAND]["value"], kept["alarms/hot"]["in_alarm"], kept["status"]) == (1, True, "online")
            assert not [topic for topic in kept if topic.startswith(("values", "heartbeat"))]
            live.scan(t=None, wind=25)
            await until(lambda: seen.last("values/t")["quality"] == "bad")
            assert (seen.last("values/t")["value"], seen.last("values/t")["reason"]) == (None, "no-reply")
        kept = await mosquitto.retained(PREFIX)
        assert (kept["status"], kept[DEMAND]["value"]) == ("offline", None)


async def test_a_stall_stops_the_heartbeat_and_kills_the_values(tmp_path, mosquitto):
    with plant(tmp_path, mosquitto) as live:
        live.scan(t=390, wind=3)
        async with mosquitto.subscriber(PREFIX) as seen, live.output("out"):
            await until(lambda: seen.last("values/wind"))
            live.scanning = False
            live.act("note.add", "field")
            await until(lambda: seen.last("values/wind")["reason"] == "stale")
            assert (seen.last("status"), seen.last(DEMAND)["value"]) == ("stalled", None)
            assert [beat["scans"] for beat in seen.all("heartbeat")] == [1]
            live.scanning = True
            live.scan(t=390, wind=3)
            await until(lambda: seen.last("values/wind")["value"] == 3)
            assert (seen.last("status"), seen.last("heartbeat")["scans"]) == ("online", 2)


async def test_values_keep_their_pace_and_the_demand_does_not_wait(tmp_path, mosquitto):
    with plant(tmp_path, mosquitto, "tags: wind, every: 1min") as live:
        live.scan(t=390, wind=3)
        async with mosquitto.subscriber(PREFIX) as seen, live.output("out"):
            await until(lambda: seen.last("values/wind"))
            live.scan(t=390, wind=25)
            await until(lambda: seen.last(DEMAND)["value"] == 1 and len(seen.all("heartbeat")) == 2)
            live.scan(t=390, wind=[4] * 60)
            await until(lambda: seen.last("values/wind")["value"] == 4)
            assert ([news["value"] for news in seen.all("values/wind")], seen.all("values/t")) == ([3, 4], [])


async def test_the_last_will_and_a_reconnection(tmp_path, mosquitto):
    with plant(tmp_path, mosquitto, "client_id: one") as live:
        live.scan(t=390, wind=3)
        async with mosquitto.subscriber(PREFIX) as seen, live.output("out", prepare=without_pauses([])):
            await until(lambda: seen.last("status"))
            # The broker drops the older of two connections with one id, with no goodbye.
            _, writer = await asyncio.open_connection("127.0.0.1", mosquitto.port)
            writer.write(b"\x10\x0f\x00\x04MQTT\x04\x02\x00\x3c\x00\x03one")
            await until(lambda: seen.all("status") == ["online", "offline", "online"])
            writer.close()


async def test_nothing_lingers_after_an_outage_or_a_reload(tmp_path):
    broker = Mosquitto(tmp_path)
    with plant(tmp_path, broker) as live:
        async with live.output("out", prepare=without_pauses([])) as output:
            live.scan(t=401, wind=3)
            await until(lambda: output.online is False)
            with broker.running():
                await retained_until(broker, lambda kept: "alarms/hot" in kept)
                async with broker.client() as client:
                    for topic in ("alarms/gone", "stow/gone.demand", "other"):
                        await client.publish(PREFIX + topic, json.dumps({"state": "unacknowledged"}), 1, retain=True)
            await until(lambda: output.online is False)
            live.act("alarm.ack", "hot")
            live.scan(t=390, wind=3)
            with broker.running():
                gone = {"alarms/gone", "stow/gone.demand"}
                kept = await retained_until(broker, lambda k: not k["alarms/hot"]["in_alarm"] and not gone & k.keys())
                assert "other" in kept
                live.scan(t=401, wind=3)
                await retained_until(broker, lambda kept: kept["alarms/hot"]["in_alarm"])
                live.reload(windy_plant(f"kind: mqtt, url: '{broker.url}'", alarm="warm"))
                live.scan(t=401, wind=3)
                await retained_until(broker, lambda kept: "alarms/hot" not in kept and "alarms/warm" in kept)


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
async def test_tls_and_login(tmp_path, tls, monkeypatch):
    broker = Mosquitto(tmp_path)
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    client = f"certificate: {tls.certificate}, private_key: {tls.key}, username: daq, password: '${{MQTT_KEY}}'"
    cases = [
        ("hunter-two", client, "certificate"),
        ("wrong-guess", f"{client}, ca_file: {tls.certificate}", "Not authorized"),
        ("hunter-two", f"{client}, ca_file: missing.pem", "missing.pem: No such file"),
        ("hunter-two", f"{client}, ca_file: {tls.certificate}", ""),
    ]
    with broker.running(("daq", "hunter-two"), tls):
        for password, keys, trouble in cases:
            monkeypatch.setenv("MQTT_KEY", password)
            with plant(tmp_path, broker, keys) as live:
                async with live.output("out") as output:
                    await until(lambda output=output: output.online is not None)
                    assert (output.online, trouble in output.trouble) == (not trouble, True), output.trouble
    gc.collect()
