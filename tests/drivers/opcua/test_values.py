"""Types, statuses and times, from node-opcua."""

import time

import numpy as np
import pytest
from structlog.testing import capture_logs

from daq.core.driver import Inspectable
from daq.core.quality import Reason, bad, is_held, uncertain
from daq_opcua.stamps import SourceClock
from tests.support.opcua_source import polled

pytestmark = pytest.mark.clock

NUMBERS = {
    "Boolean": True,
    "SByte": -128,
    "Byte": 255,
    "Int16": -32768,
    "UInt16": 65535,
    "Int32": -(2**31),
    "UInt32": 2**32 - 1,
    "Int64": -(2**53),
    "UInt64": 2**63,
    "Float": 391.5,
    "Double": 0.1,
}


async def test_every_numeric_type_alone_and_in_an_array(opcua_server, tmp_path, mode):
    points = {}
    for kind, value in NUMBERS.items():
        points[kind] = opcua_server.set(f"{mode}.{kind}", type(value)(0), kind)
        array = opcua_server.set(f"{mode}.{kind}s", [type(value)(0)] * 2, kind)
        points[f"{kind}_1"] = {"node": array, "index": 1}
    async with polled(tmp_path, opcua_server.url, points, mode=mode) as source:
        assert {source[tag] for tag in points} == {0}
        for kind, value in NUMBERS.items():
            opcua_server.set(f"{mode}.{kind}", value, kind)
            opcua_server.set(f"{mode}.{kind}s", [type(value)(0), value], kind)
        await source.until(lambda: all(source[tag] for tag in points))
        assert {tag: source[tag] for tag in points} == NUMBERS | {f"{kind}_1": value for kind, value in NUMBERS.items()}
        assert source["dcs.errors"] == 0


async def test_bits_keep_their_full_width(opcua_server, tmp_path):
    wide = opcua_server.set("wide", 2**63 + 1, "UInt64")
    signed = opcua_server.set("signed", -2, "Int16")
    words = opcua_server.set("words", [0, 2**63 + 2], "UInt64")
    points = {f"w{bit}": {"node": wide, "bit": bit} for bit in (0, 1, 63)}
    points |= {f"s{bit}": {"node": signed, "bit": bit} for bit in (0, 15, 16)}
    points |= {f"a{bit}": {"node": words, "index": 1, "bit": bit} for bit in (0, 1, 63)}
    async with polled(tmp_path, opcua_server.url, points) as source:
        assert [source[tag] for tag in points] == [1, 0, 1, 0, 1, None, 0, 1, 1]


async def test_text(opcua_server, tmp_path, mode):
    points = {
        "state": {"node": opcua_server.set("state", "Tracking\nsun ☀"), "type": "string"},
        "label": {"node": opcua_server.set("label", "Stow", "LocalizedText"), "type": "string"},
        "second": {"node": opcua_server.set("names", ["a", "b"]), "type": "string", "index": 1},
    }
    async with polled(tmp_path, opcua_server.url, points, mode=mode) as source:
        assert [source.text(tag) for tag in points] == ["Tracking sun ☀", "Stow", "b"]
        before = source["state"]
        opcua_server.set("state", "")
        await source.until(lambda: source.text("state") == "")
        assert source["state"] not in (before, None)


async def test_a_point_that_does_not_fit_its_node_says_why(opcua_server, tmp_path):
    number, text, array = opcua_server.set("n", 1.5), opcua_server.set("t", "12"), opcua_server.set("a", [1.0, 2.0])
    cases = {
        "add `type: string`": {"node": text},
        "remove `type: string`": {"node": number, "type": "string"},
        "choose an element": {"node": array},
        "beyond the end": {"node": array, "index": 2},
        "remove `index`": {"node": number, "index": 0},
        "no integer": {"node": number, "bit": 0},
        "neither a number nor text": {"node": "i=2256"},
        "NaN": {"node": opcua_server.set("nan", float("nan"))},
        "BadAttributeIdInvalid": {"node": "i=85"},
        "no such namespace": {"node": "nsu=urn:nowhere;i=2259"},
    }
    points = {f"p{place}": point for place, point in enumerate(cases.values())}
    async with polled(tmp_path, opcua_server.url, points | {"fine": number}) as source:
        for tag, words in zip(points, cases, strict=True):
            assert words in source.cause(tag)
        assert source["fine"] == 1.5


async def test_status_codes_become_quality(opcua_server, tmp_path, mode):
    expected = {
        "GoodCascade": "good",
        "GoodClamped": "uncertain out-of-range",
        "GoodLocalOverride": "uncertain substituted",
        "GoodEdited": "uncertain substituted",
        "UncertainSensorNotAccurate": "uncertain device-fault",
        "UncertainLastUsableValue": "uncertain stale",
        "UncertainSubstituteValue": "uncertain substituted",
        "BadSensorFailure": "bad device-fault",
        "BadNoCommunication": "bad no-reply",
        "BadOutOfService": "bad out-of-service",
    }
    points = {status: opcua_server.set(status, 1.0) for status in expected}
    async with polled(tmp_path, opcua_server.url, points, mode=mode) as source:
        for status in expected:
            opcua_server.set(status, 2.5, status=status)
        await source.until(lambda: all(source[tag] != 1 for tag in points))
        assert {tag: source.quality(tag) for tag in points} == expected
        np.testing.assert_equal(source.readings.values[:10], [2.5] * 7 + [np.nan] * 3)
        assert source.cause("BadSensorFailure") == "BadSensorFailure"
        assert isinstance(source.source, Inspectable)
        assert (await source.source.inspect())[1].raw == "Double 2.5, GoodClamped"


async def test_a_value_at_a_limit_is_uncertain(opcua_server, tmp_path, mode):
    expected = {
        ("Good", "LimitLow"): "uncertain out-of-range",
        ("Good", "LimitHigh"): "uncertain out-of-range",
        ("Good", "LimitConstant"): "uncertain frozen",
        ("Good", "Overflow"): "good",
        ("GoodLocalOverride", "LimitConstant"): "uncertain substituted",
        ("BadSensorFailure", "LimitHigh"): "bad device-fault",
    }
    points = {
        status + flag: opcua_server.set(status + flag, 400.0, status=status, flags=f"InfoTypeDataValue | {flag}")
        for status, flag in expected
    }
    async with polled(tmp_path, opcua_server.url, points, mode=mode) as source:
        assert [source.quality(tag) for tag in points] == list(expected.values())
        assert (await source.source.inspect())[1].raw == "Double 400.0, Good, at its high limit"


async def test_a_date_time_is_seconds_since_1970_or_text(opcua_server, tmp_path, mode):
    wash = opcua_server.set("wash", "2024-06-13T08:00:00Z", "DateTime")
    washes = opcua_server.set("washes", ["1601-01-01T00:00:00Z", "1969-12-31T23:59:58.5Z"], "DateTime")
    points = {
        "number": wash,
        "text": {"node": wash, "type": "string"},
        "element": {"node": washes, "index": 1},
        "never": opcua_server.set("never washed", "1601-01-01T00:00:00Z", "DateTime"),
        "never_element": {"node": washes, "index": 0, "type": "string"},
    }
    async with polled(tmp_path, opcua_server.url, points, mode=mode) as source:
        assert (source["number"], source["element"]) == (1718265600, -1.5)
        assert source.text("text") == "2024-06-13T08:00:00+00:00"
        assert source.quality("never") == source.quality("never_element") == "bad no-data"
        assert (await source.source.inspect())[0].raw == "DateTime 2024-06-13T08:00:00+00:00, Good"
        opcua_server.set("wash", "2024-06-13T08:00:01.25Z", "DateTime")
        await source.until(lambda: source["number"] == 1718265601.25)


async def test_an_unknown_node_costs_only_itself_is_named_once_and_comes_back(opcua_server, tmp_path, mode):
    points = {f"k{number}": opcua_server.set(f"known{number}", float(number)) for number in range(49)}
    with capture_logs() as logs:
        async with polled(
            tmp_path, opcua_server.url, points | {"late": f"nsu=urn:plant;s={mode}"}, mode=mode
        ) as source:
            await source.poll()
            assert [source[tag] for tag in points] == list(range(49))
            assert (source.quality("late"), source.cause("late")) == ("bad refused", "BadNodeIdUnknown")
            assert [entry["tags"] for entry in logs if entry["log_level"] == "warning"] == [["late"]]
            for value in (7.0, 8.0):
                opcua_server.set(mode, value)
                await source.until(lambda value=value: source["late"] == value)
            opcua_server.remove(mode)
            await source.until(lambda: source["late"] is None)
            opcua_server.set(mode, 9.0)
            await source.until(lambda: source["late"] == 9)


async def test_a_constant_value_stays_fresh(opcua_server, tmp_path, mode):
    node = opcua_server.set("setpoint", 393.0, time=time.time() - 86400)
    async with polled(tmp_path, opcua_server.url, {"setpoint": node}, mode=mode, timestamp="source") as source:
        later = time.time() + 0.7
        await source.until(lambda: time.time() > later and not is_held(source.readings.quality)[0])
        assert (source["setpoint"], source.quality("setpoint")) == (393, "good")
        assert source["setpoint.source_time"] > later - 30
        assert source["dcs.errors"] == 0


async def test_values_carry_their_source_times(opcua_server, tmp_path, mode):
    now = int(time.time())
    points = {
        "sound": opcua_server.set("sound", 1.0, time=now - 5.25),
        "local": opcua_server.set("local", 1.0, time=now + 7200),
    }
    async with polled(tmp_path, opcua_server.url, points, mode=mode, timestamp="source", max_skew="5min") as source:
        assert (source["sound.source_time"], source.quality("sound.source_time")) == (now - 5.25, "good")
        assert now <= source["local.source_time"] <= time.time() + 0.001
        assert (source.quality("local"), source.quality("local.source_time")) == ("good", "uncertain clock")


CLOCK = uncertain(Reason.CLOCK)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        pytest.param([(998, 1), (998, 1), (1001, 2)], [(998, 0), (998, 0), (1001, 0)], id="sound"),
        pytest.param([(998, 1), (998, 2), (998, 2)], [(998, 0), (1001, CLOCK), (1002, CLOCK)], id="F24 repeated"),
        pytest.param([(998, 1), (990, 2), (991, 3)], [(998, 0), (1001, CLOCK), (1002, 0)], id="set back"),
        pytest.param([(400, 1), (999, 2), (1001.5, 3)], [(1000, 0), (1001, 0), (1001.5, 0)], id="in order"),
        pytest.param([(400, 1), (401, 2), (401, 2)], [(1000, 0), (1001, CLOCK), (1002, CLOCK)], id="behind"),
        pytest.param([(np.nan, 1), (np.nan, 2)], [(1000, 0), (1001, 0)], id="none"),
        pytest.param([(998, 1), (999, np.nan), (998, 1)], [(998, 0), (1001, 0), (1002, CLOCK)], id="bad between"),
    ],
)
def test_which_source_times_are_believed(readings, expected):
    clock, found = SourceClock("dcs", 1, max_skew=60, interval=1), []
    for now, (stamp, value) in enumerate(readings, 1000):
        quality = np.array([0 if value == value else bad(Reason.DEVICE_FAULT)], np.uint8)
        times, qualities = clock.stamp(np.array([stamp], float), np.array([value], float), quality, now)
        found.append((times[0], qualities[0]))
    assert found == expected
