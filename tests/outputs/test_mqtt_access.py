"""What a real Mosquitto's access list denies, with MQTT 5 and with 3.1.1."""

from contextlib import asynccontextmanager, nullcontext

import pytest

from daq.outputs.mqtt import client, output
from tests.support.environment import until
from tests.support.mqtt import SILENCE, Mosquitto
from tests.support.outputs import HandScannedPlant, windy_plant

pytestmark = pytest.mark.clock

PREFIX, DEMAND = "daq/Test/", "stow/field.demand"
ALL, ONLY_READ, ONLY_WRITE = "topic readwrite #\n", "topic read #\n", "topic write #\n"
WRONG_VERSION = b"\x20\x02\x00\x01"
"""The answer of MQTT 3.1.1, section 3.1.2.2, to a version that the broker does not know."""


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(client, "READ_BACK_SECONDS", 0.5)
    monkeypatch.setattr(output, "_RETRY_SECONDS", 0.05)


@asynccontextmanager
async def publishing(folder, access, answer_to_5=None, keys=""):
    with Mosquitto(folder).running(access=access) as broker:
        async with nullcontext(broker.url) if answer_to_5 is None else broker.without_version_5(answer_to_5) as url:
            with HandScannedPlant(folder, windy_plant(f"kind: mqtt, url: '{url}', {keys}")) as live:
                live.scan(t=390, wind=3)
                async with live.output("out") as publisher:
                    await until(lambda: publisher.online is not None)
                    yield broker, live, publisher


async def scan_until(live, condition, **values):
    async def scanned():
        live.scan(**values)
        return condition()

    await until(scanned)


@pytest.mark.parametrize(("answer", "reason"), [(None, "Not authorized"), (WRONG_VERSION, "does not come back")])
@pytest.mark.parametrize("access", ["", ONLY_READ])
async def test_a_denied_demand_counts_as_down_and_arrives_once_it_is_allowed(tmp_path, access, answer, reason):
    async with publishing(tmp_path, access, answer) as (broker, live, publisher):
        assert publisher.online is False
        assert f"does not take {PREFIX}" in publisher.trouble and reason in publisher.trouble
        live.scan(t=401, wind=25)
        await until(lambda: "more" in publisher.trouble)
        broker.allow(ALL)
        await scan_until(live, lambda: publisher.online, t=401, wind=25)

        async def all_arrived():
            """A message that was sent just before the change is repeated only once it has failed to come back."""
            kept = await broker.retained(PREFIX)
            found = kept.get(DEMAND, {}).get("value"), kept.get("alarms/hot", {}).get("in_alarm"), kept.get("status")
            return found == (1, True, "online")

        await until(all_arrived)


@pytest.mark.parametrize("answer", [None, WRONG_VERSION])
async def test_a_right_that_is_withdrawn_shows_before_a_demand_needs_it(tmp_path, answer):
    async with publishing(tmp_path, ALL, answer) as (broker, live, publisher):
        assert publisher.online
        broker.allow(ONLY_READ)
        await scan_until(live, lambda: not publisher.online, t=390, wind=3)
        assert "heartbeat" in publisher.trouble


@pytest.mark.parametrize(("answer", "also"), [(None, []), (WRONG_VERSION, []), (None, ["status"])])
async def test_no_heartbeat_vouches_for_a_demand_that_is_denied(tmp_path, answer, also):
    access = ALL + "".join(f"topic deny {PREFIX}{path}\n" for path in (DEMAND, *also))
    async with publishing(tmp_path, access, answer) as (broker, live, publisher):
        await until(lambda: ("1 more" if also else DEMAND) in publisher.trouble)
        async with broker.subscriber(PREFIX) as seen:
            await until(lambda: seen.last("stow/field.state"))
            live.scan(t=401, wind=25)
            await until(lambda: seen.last("values/wind"))
            assert (seen.last("alarms/hot")["in_alarm"], seen.all("heartbeat")) == (True, [])


async def test_a_denied_alarm_counts_until_a_reload_removes_it(tmp_path):
    async with publishing(tmp_path, f"{ALL}topic deny {PREFIX}alarms/hot\n") as (broker, live, publisher):
        live.scan(t=401, wind=3)
        await until(lambda: publisher.trouble == f"the broker does not take {PREFIX}alarms/hot: Not authorized")
        live.reload(windy_plant(f"kind: mqtt, url: '{broker.url}'", alarm="warm"))
        await scan_until(live, lambda: publisher.online, t=390, wind=3)


async def test_a_denied_value_counts_until_a_reload_removes_it(tmp_path):
    async with publishing(tmp_path, f"{ALL}topic deny {PREFIX}values/t\n") as (_, live, publisher):
        await until(lambda: publisher.trouble == f"the broker does not take {PREFIX}values/t: Not authorized")
        live.reload(live.engine.plant.text.replace(" t: ", " u: ").replace("t > 400", "u > 400"))
        await scan_until(live, lambda: publisher.online, u=390, wind=3)


@pytest.mark.parametrize(
    ("access", "answer", "keys"),
    [
        (ONLY_WRITE, None, ""),
        (ONLY_WRITE, WRONG_VERSION, "read_back: false"),
        (ALL, b"", ""),
        (ALL, b"\x20\x02\x00\x02", ""),
    ],
)
async def test_older_brokers_and_a_daemon_that_may_only_write_work(tmp_path, access, answer, keys):
    async with publishing(tmp_path, access, answer, keys) as (broker, live, publisher):
        assert publisher.online, publisher.trouble
        broker.allow(ALL)

        async def demanded():
            live.scan(t=390, wind=25)
            async with broker.subscriber(PREFIX) as seen:
                await until(lambda: seen.last(DEMAND))
            return seen.last(DEMAND)["value"] == 1

        await until(demanded)
        assert publisher.online


async def test_a_broker_that_ignores_version_5_is_asked_again_with_the_older_one(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_KEEP_ALIVE_SECONDS", 1)
    async with publishing(tmp_path, ALL, SILENCE) as (_, _, publisher):
        assert publisher.online, publisher.trouble
