import re
import socket
from pathlib import Path

import numpy as np
import pytest

from daq.core.errors import InputError
from daq.core.times import DAY, HOUR, parse_time, to_datetime
from daq.physics.sun import Sun
from daq.runtime.plants import parse_plant
from daq.simulator.plants import plant_file, plant_names
from daq.simulator.relocation import moved, on_free_ports
from tests.support.commands import daq
from tests.support.plants import plant_text


def test_it_is_a_summer_morning_at_any_hour_of_any_date():
    for now in parse_time("2027-01-01") + np.arange(48) * (7 * DAY + 14 * HOUR + 30 * 60 * 10**9):
        site = parse_plant(moved(plant_text(t="degC"), int(now)).encode(), Path("plant.yaml")).site
        soon, later = Sun(site.latitude, site.longitude).position([now, now + HOUR])[0]
        assert 52 < soon < 66 < later
        assert to_datetime(now, site.timezone).hour in (9, 10)


@pytest.mark.parametrize("name", plant_names())
def test_each_plant_file_passes_the_check_as_it_stands(name):
    outcome = daq("check", plant_file(name))
    assert outcome.status == 0, outcome.err


def test_each_port_is_replaced_by_one_of_its_own():
    text = on_free_ports("sources:\n  127.0.0.1:5020 127.0.0.1:4840\n\n  127.0.0.1:5020\nweb: 127.0.0.1:8080", 0)
    first, second, again, web = re.findall(r":(\d+)", text)
    assert first == again
    assert len({first, second, web, "5020", "4840", "8080"}) == 6


def test_the_ports_of_the_users_own_services_stay():
    own = "outputs:\n  influx: {url: 'http://127.0.0.1:8086'}\n"
    text = on_free_ports(f"sources:\n  bus: {{url: 'tcp://127.0.0.1:5020'}}\n{own}", 0)
    assert own in text and ":5020'" not in text


def test_a_taken_port_is_avoided_unless_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert on_free_ports(f"web: 127.0.0.1:{port}", None, port) != f"web: 127.0.0.1:{port}"
        with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1:{port}"):
            on_free_ports(f"web: 127.0.0.1:{port}", port)
    assert on_free_ports(f"web: 127.0.0.1:{port}", None, port) == f"web: 127.0.0.1:{port}"
