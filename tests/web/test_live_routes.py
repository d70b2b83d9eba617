"""Values, tags, the plant's description, health and metrics."""

import asyncio
import json
import re

from daq.core.block import Block
from daq.web import answers
from daq.web.values import present_values
from tests.support.modbus_server import words


async def test_values_have_the_contracts_keys_and_the_reason(site):
    values = await site.open.get("values")
    assert list(values) == list(site.daemon.scanner.engine.tags)
    assert {"value": 390, "quality": "good", "unit": "degC", "reason": None}.items() <= values["t_out"].items()
    assert values["t_out"]["time"].endswith("+00:00")
    await site.open.value("field.power", value=2.5 * 2.0 * 100)
    await site.open.value("serial", text="SN42")
    await site.open.value("dni.used", words=["dni_a", "dni_b"])
    site.heat(900)
    await site.open.value("t_out", value=None, quality="bad", reason="out-of-range")
    site.bus.set(3, "holding", 10, words(">f", float("nan")))
    assert (await site.open.value("flow", value=None))["cause"]


async def test_values_by_name_and_pattern(site):
    assert list(await site.open.get("values?tags=t_out,dni_*&tags=rise")) == ["t_out", "dni_a", "dni_b", "rise"]
    assert (await site.open.ask("GET", "values?tags=t_ou")).error == (
        404,
        "there is no tag 't_ou'; did you mean 't_out'?",
    )
    assert (await site.open.ask("GET", "values?tags=x*")).status == 404
    assert (await site.open.ask("GET", "values?tags=" + "*a" * 30)).status == 400
    assert (await site.open.ask("GET", "values?tag=dni")).error == (400, "unknown key 'tag'; did you mean 'tags'?")


async def test_long_answers_are_the_same_in_slices(site, monkeypatch):
    alarms = [alarm["name"] for alarm in await site.open.get("alarms")]
    monkeypatch.setattr(answers, "_ITEMS_IN_A_TURN", 2)
    values = await site.open.get("values")
    assert list(values) == list(site.daemon.scanner.engine.tags)
    assert len({each["time"] for each in values.values()}) == 1
    assert sorted(alarm["name"] for alarm in await site.open.get("alarms")) == sorted(alarms)
    assert await site.open.get("alarms?search=nothing-like-it") == []


async def test_a_long_answer_gives_the_scan_its_turn():
    turns = []

    def shape(some):
        asyncio.get_running_loop().call_soon(turns.append, "scan")
        return [len(turns)] * len(some)

    answer = await answers.long_json_answer(range(2500), shape)
    assert json.loads(answer.body) == [0] * 1000 + [1] * 1000 + [2] * 500


async def test_every_tag_is_listed_before_the_first_scan(site):
    live = site.daemon.scanner
    live.latest = Block.empty(live.engine.tags)
    values = present_values(live, live.engine.tags)
    assert len(values) == len(live.engine.tags)
    assert {(each["value"], each["quality"], each["reason"]) for each in values.values()} == {(None, "bad", "no-data")}


async def test_nothing_is_good_once_scans_have_stalled(site, monkeypatch):
    assert (await site.open.ask("GET", "/healthz")).status == 200
    site.stall(monkeypatch)
    assert (await site.open.ask("GET", "/healthz")).status == 503
    values = (await site.open.get("values")).values()
    assert {(each["value"], each["reason"], each["text"]) for each in values} == {(None, "stale", None)}
    assert (await site.open.get("tags/t_out"))["point"]["raw"]["value"] is None
    metrics = (await site.open.ask("GET", "/metrics")).text
    assert "\ndaq_scanning 0\n" in metrics
    assert "daq_link_up{" not in metrics


async def test_the_description_names_only_tags_that_exist(site):
    plant, tags = await site.open.get("plant"), await site.open.get("values")
    (system,), (source,), (group,), (stow,) = (plant[key] for key in ("systems", "sources", "groups", "stow"))
    assert (plant["site"]["timezone"], plant["scan_seconds"]) == ("Europe/Madrid", 0.1)
    assert (system["aperture"], system["tags"]["power"]) == (1000, "field.power")
    assert (source["address"], source["points"]) == (site.bus.url, 6)
    assert [(each["name"], each["address"], each["points"]) for each in source["devices"]] == [
        ("bus.unit3", "unit 3", 6)
    ]
    assert (group["members"], group["tolerance_share"]) == (["dni_a", "dni_b"], 0.05)
    assert [(each["tag"], each["certificate"], each["due"]) for each in plant["calibrations"]] == [
        ("dni_b", "C-17", "2199-12-31T23:00:00+00:00")
    ]
    assert [(each["tag"], each["range"]) for each in plant["manual_signals"]] == [("cleanliness", [0, 1])]
    named = [*system["tags"].values(), *source["health"].values(), *source["devices"][0]["health"].values()]
    named += [group["available"], group["disagree"], *group["used"], *group["outvoted"], stow["field"]["demand"]]
    named += [each["tag"] for each in system["criteria"]] + [each["name"] for each in plant["health_checks"]]
    assert set(named) <= set(tags)


async def test_a_reload_changes_the_revision(site):
    before = (await site.open.get("plant"))["revision"]
    assert await site.reload(lambda text: text + "nonsense: 1\n")
    status = await site.open.get("status")
    assert status["revision"] == before
    assert "nonsense" in status["troubles"]["reload"]
    assert not await site.reload(lambda text: text.replace("Europe/Madrid", "UTC-8"))
    plant = await site.open.get("plant")
    assert plant["revision"] != before
    assert plant["site"]["timezone"] == "-08:00"


async def test_search_and_inputs_down_to_the_raw_reading(site):
    async def names(query):
        return [each["name"] for each in (await site.open.get(f"tags?{query}"))["tags"]]

    assert await names("search=BEAM roof") == ["dni_a"]
    assert (await names("search=dni"))[0] == "dni"
    assert await names("link=bus&origin=point&offset=1&limit=2") == ["dni_b", "flow"]
    await site.open.value("dni", value=905)
    tree = await site.open.get("tags/field.incident")
    point = tree["upstream"]["dni_b"]["point"]
    assert (point["raw"]["value"], point["scale"], point["address"]) == (9100, 0.1, "unit 3, input 1, int16")
    assert "rise" in (await site.open.get("tags/t_out"))["used_by"]
    assert (await site.open.get("tags/rise"))["formula"] == "t_out - 290"


async def test_metrics_follow_the_text_format(unstarted):
    site = await unstarted.start(lambda text: text.replace("name: Test", """name: 'A "B" C'"""))
    site.heat(410)
    await site.open.alarm("hot.warning", state="unacknowledged")
    await site.open.value("bus.unit3.online", value=1)
    await site.open.value("daq.scan_time", quality="good")
    answer = await site.open.ask("GET", "/metrics")
    assert answer.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    samples = dict(line.rsplit(" ", 1) for line in answer.text.splitlines() if not line.startswith("#"))
    label = r'\w+="(?:[^"\\\n]|\\["\\n])*"'
    assert all(re.fullmatch(rf"\w+(\{{{label}(,{label})*\}})?", name) for name in samples)
    assert all(float(value) >= 0 for value in samples.values())
    assert any(name.startswith(r'daq_info{site="A \"B\" C"') for name in samples)
    assert (
        samples['daq_link_up{link="bus.unit3"}'] == samples['daq_alarms{state="unacknowledged",priority="high"}'] == "1"
    )
    assert {"daq_scan_duration_seconds", "daq_scan_overruns_total"} <= samples.keys()
    assert float(samples["process_resident_memory_bytes"]) > 1e7
