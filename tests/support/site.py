"""A small trough field on a real Modbus server, for tests of the whole daemon. Import the fixture `site` by name."""

import numpy as np
import pytest

from daq.core.times import HOUR
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.runtime.plants import read_plant
from daq.runtime.resume import record_plant
from tests.support.daemon import daemon
from tests.support.environment import free_port, wait_until
from tests.support.histories import block
from tests.support.modbus_server import tcp_server, words
from tests.support.plants import SITE

_USUAL = {"dni": 9500, "flow": 1200, "t_out": 393}
POWER = 1200 * 2.48 * (393 - 290)
PLANT = """\
version: 1
{site}
scan: 100ms
web: {{listen: "127.0.0.1:{port}"}}
fluids:
  oil: {{cp: [2480], density: [800], range: [12, 420]}}
systems:
  field: {{kind: trough, aperture: 425000, axis: north-south, fluid: oil,
          dni: dni, flow: flow, inlet: 290, outlet: t_out}}
alarms:
  overtemp: {{when: t_out > 400, clear: t_out < 395, for: 300ms, priority: high}}
signals:
  mean_flow: {{formula: "mean(flow, 5min)"}}
sources:
  bus:
    driver: modbus
    url: {url}
    timeout: 5s
    devices:
      - id: 3
        points:
          dni: {{table: input, address: 0, type: int16, scale: 0.1, unit: W/m2}}
          flow: {{table: holding, address: 10, type: float32, unit: kg/s, stale: 1min}}
          t_out: {{table: holding, address: 12, type: float32, unit: degC, stale: 1min}}
"""


class Site:
    def __init__(self, folder, server):
        self.plant, self.data, self.port, self._server = folder / "plant.yaml", folder / "history", free_port(), server
        self.text = PLANT.format(site=SITE, port=self.port, url=server.url)
        self.plant.write_text(self.text)
        server.set(3, "input", 0, [9500])
        self.set_flow(1200)
        self.heat_to(393)

    def add(self, sections):
        self.text += sections + "\n"
        self.plant.write_text(self.text)

    def start(self, **options):
        return daemon(self.plant, self.data, self.port, **options)

    def set_flow(self, flow):
        self._server.set(3, "holding", 10, words(">f", flow))

    def heat_to(self, temperature):
        self._server.set(3, "holding", 12, words(">f", temperature))

    def record(self, start, step, rows, actions=(), **readings):
        """A past in which the daemon did not have to run."""
        engine = Engine(read_plant(self.plant))
        readings = {tag: np.broadcast_to(values, rows) for tag, values in (_USUAL | readings).items()}
        raw = block(readings, start, step).select(engine.raw_tags)
        with HistoryWriter(self.data) as writer:
            record_plant(writer, engine)
            writer.append(raw, *engine.step(raw, actions), actions, state=engine.save())
            writer.finish()

    def read(self, *tags, **options):
        with History(self.data) as history:
            return history.read(tags, **options)

    def events(self, kind, subject=None):
        with History(self.data) as history:
            return history.events(kind=kind, subject=subject)

    def wait_for_rows(self, count):
        """More than there are now."""
        before = len(self.read("flow"))
        wait_until(lambda: len(self.read("flow")) >= before + count, "rows to be stored")


@pytest.fixture
def site(tmp_path):
    with tcp_server() as server:
        yield Site(tmp_path, server)


def assert_energy_is_the_sum_of_power(data):
    with History(data) as history:
        rows = history.read(["field.power", "field.energy_total"])
    power, energy = rows.values.T
    assert energy[-1] == pytest.approx(np.nansum(power * rows.spans) / HOUR, rel=1e-6)


def assert_polls_and_alarms(site, running):
    site.heat_to(405)
    running.wait_for_alarm("overtemp", "unacknowledged")
    assert running.get("/api/v1/values")["t_out"]["value"] == 405
