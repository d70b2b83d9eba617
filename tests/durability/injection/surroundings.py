"""What the daemon talks to: an instrument whose every reading can be checked, and a gate in front of the database."""

import http.client
import json
import threading
from collections import Counter
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from tests.support.modbus_server import tcp_server, words
from tests.support.plants import SITE

NOISE = [f"v{index}" for index in range(20)]
_PLANT = """\
version: 1
{site}
scan: 50ms
web: {{listen: "127.0.0.1:{port}"}}
fluids:
  oil: {{cp: [2480], density: [800], range: [12, 420]}}
systems:
  field: {{kind: trough, aperture: 425000, axis: north-south, fluid: oil,
          dni: dni, flow: flow, inlet: 290, outlet: t_out}}
alarms:
  overtemp: {{when: t_out > 400, clear: t_out < 395, priority: high}}
outputs:
  influx: {{kind: influxdb, url: "{gate}", database: {database}}}
notifications:
  room: {{kind: webhook, url: "{gate}/alarms", alarms: [overtemp], flood: 1000}}
sources:
  bus:
    driver: modbus
    url: {instrument}
    timeout: 5s
    devices:
      - id: 1
        points:
"""


def readings(count):
    """Every register follows from the count, which is itself a register."""
    count = np.asarray(count, np.float64)
    values = {"count": count, "dni": 900 + count % 50, "flow": 1000 + count % 199 / 4, "t_out": 388 + count % 44 / 2}
    values |= {tag: (count * (7919 + index) % 10007) / 7 for index, tag in enumerate(NOISE)}
    return {tag: value.astype(np.float32) for tag, value in values.items()}


def plant_text(**addresses):
    units = {"dni": ", unit: W/m2", "flow": ", unit: kg/s", "t_out": ", unit: degC"}
    return _PLANT.format(site=SITE, **addresses) + "".join(
        f"          {tag}: {{table: holding, address: {2 * index}, type: float32{units.get(tag, '')}}}\n"
        for index, tag in enumerate(readings(0))
    )


@contextmanager
def instrument():
    with tcp_server() as server:
        done = threading.Event()

        def show(count):
            values = readings(count).values()
            server.set(1, "holding", 0, words(f">{len(values)}f", *values))

        def count_up():
            count = 0
            while not done.wait(0.04):
                show(count := count + 1)

        show(0)
        (thread := threading.Thread(target=count_up)).start()
        try:
            yield server.url
        finally:
            done.set()
            thread.join()


class Gate(ThreadingHTTPServer):
    """Passes writes on to InfluxDB, or refuses them as `mode` says. It also receives the notifications."""

    MODES = ("open", "401", "413", "500", "500 after storing")
    LARGEST_BODY = 2000

    def __init__(self, database_port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.database_port = f"http://127.0.0.1:{self.server_port}", database_port
        self.mode, self.answers, self.messages = "open", Counter(), []

    def handle_error(self, *_):
        """A client that is killed leaves half a request."""

    @contextmanager
    def running(self):
        (thread := threading.Thread(target=self.serve_forever, args=(0.05,))).start()
        try:
            yield self
        finally:
            self.shutdown()
            thread.join()
            self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        gate, mode = self.server, self.server.mode
        body = self.rfile.read(size := int(self.headers["Content-Length"]))
        if len(body) < size:
            return
        if self.path == "/alarms":
            gate.messages.append(json.loads(body))
            self._answer(204)
        elif mode in ("401", "500") or (mode == "413" and size > gate.LARGEST_BODY):
            gate.answers[mode] += 1
            self._answer(int(mode))
        elif (reply := self._pass_on(body)) is None:
            gate.answers["down"] += 1
        elif mode == "500 after storing":
            gate.answers[mode] += 1
            self._answer(500)
        else:
            gate.answers[str(reply[0])] += 1
            self._answer(*reply)

    def _pass_on(self, body):
        connection = http.client.HTTPConnection("127.0.0.1", self.server.database_port, timeout=60)
        try:
            with suppress(OSError, http.client.HTTPException):
                connection.request("POST", self.path, body, dict(self.headers))
                with connection.getresponse() as reply:
                    return reply.status, reply.read()
        finally:
            connection.close()

    def _answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
