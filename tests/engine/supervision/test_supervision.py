"""The alarms that the daemon raises by itself."""

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.quality import GOOD, HELD, Reason, bad
from daq.engine.standing import alarm_statuses
from tests.support.alarms import action, alarm_events, at, raised, status, steps, story
from tests.support.plants import SITE, engine_for, mistakes_in, plant_text, readings, run, run_any_way

LIVE = f"""
version: 1
{SITE}
sources:
  bus:
    driver: modbus
    url: tcp://127.0.0.1:5020
    devices:
      - id: 1
        name: one
        points:
          t: {{table: holding, address: 0, type: int16, unit: degC}}
          spare_$(n): {{repeat: 3, table: holding, address: $(n), type: int16}}
      - id: 2
        name: two
        points:
          u: {{table: holding, address: 0, type: int16}}
alarms:
  hot: {{when: one.t > 400}}
outputs:
  db: {{kind: influxdb, url: "http://127.0.0.1:8086", org: o, bucket: b, token: x}}
"""
SENSORS = ["one.t", "one.spare_1", "one.spare_2", "one.spare_3", "two.u"]
LINKS = ["bus.online", "bus.one.online", "bus.two.online"]
HEALTHY = dict.fromkeys(SENSORS, 20) | dict.fromkeys(LINKS, 1) | {"daq.disk_free": 50, "daq.db.online": 1}
HEALTHY |= {f"daq.{key}": 0 for key in ("overruns", "history_fault", "clock_step", "reload_refused", "db.backlog")}
HEALTHY["daq.clock_doubt"] = 0
U, R = "unacknowledged", "returned"


def live(changes, actions=(), more="", quality=None):
    return run_any_way(LIVE + more, readings(quality=quality, **HEALTHY | changes), actions)


def test_a_start_up_and_a_healthy_plant_are_quiet():
    late = {tag: steps((None, 4), (value, 400)) for tag, value in HEALTHY.items()}
    result = live(late, quality={tag: steps((bad(Reason.NO_DATA), 4), (GOOD, 400)) for tag in HEALTHY})
    assert result.events == []
    assert result["daq.alarms.unknown"][-1] == 0


def test_a_replay_of_clean_logs_is_quiet_even_if_a_column_never_has_data():
    text = plant_text("alarms: {a: {when: never > 1}}", t="degC", never="", empty="")
    assert run_any_way(text, readings(t=[20] * 400, empty=None)).events == []
    assert run(LIVE, readings(other=[1] * 400)).events == []


def test_a_log_column_that_stops_is_a_bad_sensor():
    result = run_any_way(plant_text(t="degC"), readings(t=steps((20, 5), (None, 40))))
    assert raised(result.events) == [(35, "daq.sensors.log")]


def test_a_dead_link_gives_one_alarm_even_when_its_devices_return_late():
    down = {tag: steps((20, 10), (None, 120), (20, 100)) for tag in SENSORS}
    down |= {tag: steps((1, 12), (0, 118), (1, 100)) for tag in LINKS} | {
        "bus.online": steps((1, 13), (0, 87), (1, 130))
    }
    events = live(down).events
    assert story(events, "daq.link.bus") == [(18, U), (105, R)]
    assert len(alarm_events(events)) == 2


def test_a_dead_device_gives_one_alarm():
    down = {tag: steps((20, 10), (None, 100)) for tag in SENSORS[:4]} | {"bus.one.online": steps((1, 13), (0, 97))}
    assert raised(live(down).events) == [(20, "daq.link.bus.one")]


def test_a_device_that_stays_dead_after_its_link_returns_is_found():
    down = {"bus.online": steps((0, 20), (1, 80)), "bus.two.online": 0, "two.u": None}
    assert raised(live(down).events) == [(5, "daq.link.bus"), (74, "daq.link.bus.two")]


def test_a_poll_that_does_not_end_is_one_lost_link():
    # Everything is held from 10 s on, and stale from 13 s.
    held = dict.fromkeys([*SENSORS, *LINKS], steps((GOOD, 10), (HELD, 100), (GOOD, 30)))
    events = live({"one.t": [20] * 140}, quality=held).events
    assert story(events, "daq.link.bus") == [(28, U), (125, R)]
    assert len(alarm_events(events)) == 2


def test_a_driver_that_has_failed_is_a_lost_link():
    down = {tag: steps((1, 10), (None, 100)) for tag in (*SENSORS, *LINKS)}
    assert raised(live(down).events) == [(25, "daq.link.bus")]


def test_a_cut_cable_behind_a_gateway_that_answers_gives_one_alarm():
    device = "      - {id: %d, name: d%d, points: {t: {table: holding, address: 0, type: int16}}}\n"
    text = LIVE.replace("alarms:", "".join(device % (n, n) for n in range(3, 23)) + "alarms:")
    # They come back one by one, and the last stays dead.
    cut = {f"bus.d{n}.online": steps((1, 10), (0, 50 + n), (n != 22, 140 - n)) for n in range(3, 23)}
    cut |= {f"d{n}.t": steps((1, 10), (None, 50 + n), (1 if n != 22 else None, 140 - n)) for n in range(3, 23)}
    events = run_any_way(text, readings(**HEALTHY | cut)).events
    assert raised(events) == [(17, "daq.devices.bus"), (126, "daq.link.bus.d22")]
    assert (events[0].details["value"], story(events, "daq.devices.bus")[1]) == (20, (77, R))


def test_acknowledging_a_link_does_not_acknowledge_the_process():
    changes = {"bus.online": steps((0, 20), (1, 10)), "one.t": steps((None, 20), (410, 10))}
    engine = live(changes, [action(22, "ack", "daq.link.bus")]).engine
    assert [(found.name, found.state) for found in alarm_statuses(engine, only_abnormal=True)] == [("hot", U)]


def test_the_loss_of_an_alarms_sensor_is_an_alarm_of_its_own():
    frozen = steps((GOOD, 5), (bad(Reason.FROZEN), 200))
    result = live({"one.t": [410] * 205}, quality={"one.t": frozen})
    assert raised(result.events) == [(0, "hot"), (38, "daq.sensor.one.t")]
    assert result.events[-1].details["description"] == "The sensor one.t is bad: frozen"
    assert status(result.engine, "hot").state == U


def test_a_register_that_is_refused_from_the_start_is_a_bad_sensor():
    assert raised(live({"two.u": [None] * 40}).events) == [(33, "daq.sensors.bus.two")]


def test_one_alarm_names_a_devices_other_sensors_and_calls_again_for_each_new_one():
    changes = {"one.spare_1": steps((None, 100), (1, 30)), "one.spare_3": steps((1, 20), (None, 90), (1, 20))}
    events = live(changes, [action(40, "ack", "daq.sensors.bus.one")]).events
    assert story(events, "daq.sensors.bus.one") == [(33, U), (40, "acknowledged"), (53, U), (120, R)]
    assert events[2].details["description"] == "Bad sensors on bus.one: one.spare_1 (no-reply), one.spare_3 (no-reply)"
    assert events[2].details["tags"] == ["one.spare_1", "one.spare_3"]


def test_a_sensors_timer_follows_it_into_a_changed_plant():
    before = run(LIVE, readings(**HEALTHY | {"one.spare_3": [None] * 20})).engine
    after = engine_for(LIVE.replace("repeat: 3", "repeat: 3..12"))
    after.restore(before.save())
    rest = HEALTHY | {f"one.spare_{n}": 1 for n in range(4, 13)} | {"one.spare_3": [None] * 20}
    assert raised(after.step(readings(start=at(20), **rest))[1]) == [(33, "daq.sensors.bus.one")]
    assert status(after, "daq.sensors.bus.one").tags == ("one.spare_3",)


def test_many_sensors_that_feed_something_share_one_alarm():
    points = {f"t_{n}": "degC" for n in range(150)}
    text = plant_text('alarms: {hot: {each: "t_*", above: 400}}', **points)
    result = run_any_way(text, readings(**dict.fromkeys(points, steps((20, 1), (None, 40)))))
    assert raised(result.events) == [(31, "daq.sensors.log")]
    assert result.events[0].details["description"].endswith("t_4 (no-reply) and 145 more")
    assert result.events[0].details["priority"] == "medium"


def test_a_logger_that_writes_empty_rows_gives_one_alarm():
    text = plant_text("signals: {all: {formula: a + b + c}}", a="", b="", c="", spare="")
    gap = steps((1, 5), (None, 60), (1, 60))
    events = run_any_way(text, readings(a=gap, b=gap, spare=gap, c=steps((1, 5), (None, 120)))).events
    assert raised(events) == [(35, "daq.silent.log"), (95, "daq.sensor.c")]
    assert story(events, "daq.silent.log") == [(35, U), (75, R)]


@pytest.mark.parametrize(("more", "name"), [("", "health.frozen.t"), ("health: {ignore: t}", "daq.sensors.log")])
def test_a_frozen_sensor_gives_one_alarm_and_none_at_rest(more, name):
    text = plant_text(more, t="frozen: {for: 20s, when: pump}", pump="")
    ((time, found),) = raised(run_any_way(text, readings(t=20, pump=steps((0, 200), (1, 200)))).events)
    assert found == name
    assert time >= 219


def test_a_sensor_out_of_service_substituted_or_not_applicable_raises_nothing():
    deeds = [
        action(1, "sensor.remove", "one.t", until=500),
        action(1, "sensor.substitute", "two.u", until=500, value=1),
    ]
    changes = {"one.t": [None] * 300, "two.u": None}
    assert alarm_events(live(changes, deeds, quality={"one.spare_1": bad(Reason.NOT_APPLICABLE)}).events) == []


@pytest.mark.parametrize("seed", range(3))
def test_random_faults_do_not_depend_on_the_cut(seed):
    random = np.random.default_rng(seed)
    changes = {tag: np.repeat(random.choice([1, np.nan], 100), 7) for tag in SENSORS}
    changes |= {tag: np.repeat(random.choice([1, 1, 1, 1, 0], 50), 14) for tag in LINKS}
    deeds = [action(time, "ack", "daq") for time in range(0, 700, 23)]
    assert len(raised(live(changes, deeds, "supervision: {sensors: {for: 5s}}").events)) > 10


def test_sensors_that_disagree_for_a_while():
    text = plant_text("signals: {dni: {select: vote, of: [a, b]}}", a="W/m2", b="W/m2")
    column = steps((700, 100), (900, 10), (700, 130), (None, 20), (900, 70))
    events = run_any_way(text, readings(a=900, b=column)).events
    assert story(events, "daq.disagreement.dni") == [(230, U), (300, R)]


def test_an_alarm_that_is_blind_although_its_sensors_read_is_noticed():
    text = plant_text("signals: {ph: {manual: {valid_for: 10s}}}\nalarms: {acid: {when: ph < 6}}", t="")
    result = run_any_way(text, readings(t=[1] * 400), [action(200, "reading.enter", "ph", value=7)])
    ((time, name),) = raised(result.events)
    assert (name, status(result.engine, name).tags) == ("daq.blind", ("acid",))
    assert 330 <= time <= 331


def test_on_a_live_plant_an_alarm_that_could_never_be_judged_is_noticed():
    text = LIVE.replace("alarms:", "signals: {ph: {manual: true}}\nalarms:\n  acid: {when: ph < 6}")
    assert raised(run_any_way(text, readings(**HEALTHY | {"one.t": [20] * 130})).events) == [(120, "daq.blind")]


def test_a_bad_sensor_is_not_reported_again_as_a_blind_alarm():
    text = plant_text("signals: {twice: {formula: t * 2}}\nalarms: {a: {when: twice > 6}}", t="")
    assert raised(run_any_way(text, readings(t=steps((1, 1), (None, 300)))).events) == [(31, "daq.sensor.t")]


@pytest.mark.parametrize(
    ("tag", "column", "name", "expected"),
    [
        ("db.online", steps((1, 1), (0, 70), (1, 20)), "output.db", [(61, U), (81, R)]),
        ("db.backlog", steps((300, 1), (301, 70), (None, 20)), "output.db", [(61, U), (81, R)]),
        ("db.backlog", steps((9000, 30), (0, 100)), "output.db", []),
        ("disk_free", [1.0, 0.9, 1.05, 1.2], "disk", [(1, U), (3, R)]),
        ("history_fault", [0, 1, None, 0], "history", [(1, U), (3, R)]),
        ("overruns", steps((0, 2), (10, 2), (11, 320)), "overruns", [(4, U), (302, R)]),
        ("overruns", [500, 500, 0, 1, 2], "overruns", []),
        ("clock_doubt", [0, 3e8, 3e8, 3e8, 0], "clock", [(1, U), (4, R)]),
        ("clock_step", [0, 1.5, -30, 0], "clock", [(2, U), (3, R)]),
        ("reload_refused", [0, 1, 0], "reload", [(1, U), (2, R)]),
    ],
)
def test_the_daemons_own_troubles(tag, column, name, expected):
    events = live({f"daq.{tag}": column}).events
    assert story(events, f"daq.{name}") == expected
    assert len(events) == len(expected)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("{}", [(0, "daq.disk"), (7, "daq.link.bus.two"), (33, "daq.sensor.one.t")]),
        ("{enabled: false}", []),
        ("{ignore: bus, disk: {below: 0.1}}", []),
        ("{ignore: [bus.two, one.*]}", [(0, "daq.disk")]),
        (
            "{devices: {for: 0}, sensors: {separate: 0}, disk: {enabled: no}}",
            [(2, "daq.link.bus.two"), (33, "daq.sensors.bus.one")],
        ),
    ],
)
def test_settings(settings, expected):
    changes = {"one.t": [None] * 40, "bus.two.online": 0, "daq.disk_free": 0.5}
    assert raised(live(changes, more=f"supervision: {settings}").events) == expected


def test_a_priority_can_be_changed():
    engine = engine_for(LIVE + "supervision: {links: {priority: critical}}")
    assert engine.step(Block.empty(()))[1] == []
    assert status(engine, "daq.link.bus").priority == "critical"


def test_ignoring_something_unknown_is_a_mistake():
    assert "nothing is called 'buss'; did you mean 'bus'?" in mistakes_in(LIVE + "supervision: {ignore: buss}")[0]
