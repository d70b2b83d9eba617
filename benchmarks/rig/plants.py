"""Parts of plant files. A point is called p_SOURCE_UNIT_INDEX, has a unit and a range, and is supervised."""

import time
from typing import Any

from benchmarks.rig.field import POINTS_A_UNIT

Tree = dict[str, Any]

LIMIT = 500
_INDEX = {"i": f"0..{POINTS_A_UNIT - 1}"}
_CHECKED = {"unit": "degC", "range": [0, 1000]}
_REGISTER = {"type": "float32", "address": "$(2 * i)", "repeat": _INDEX}


def site() -> Tree:
    """Where it is noon now, so that efficiencies are computed whenever the benchmark runs."""
    return {"name": "Benchmark", "latitude": 20, "longitude": round(180 - time.time() % 86400 / 240)}


def modbus(name: str, port: int, units: int = 100) -> Tree:
    device = {"repeat": {"u": units}, "id": "$(u)", "points": {f"p_{name}_$(u)_$(i)": _REGISTER | _CHECKED}}
    return {name: {"driver": "modbus", "url": f"tcp://127.0.0.1:{port}", "devices": [device]}}


def opcua(name: str, port: int, units: int = 100) -> Tree:
    points = {
        f"p_{name}_{unit}_$(i)": {"repeat": _INDEX, "node": f"ns=1;i=$({unit * 100} + i)", **_CHECKED}
        for unit in range(1, units + 1)
    }
    return {name: {"driver": "opcua", "url": f"opc.tcp://127.0.0.1:{port}", "points": points}}


def loop_sensors(port: int, loops: int) -> Tree:
    """A flow and an outlet for each loop, and the field's inlet and sun. `loops` is a multiple of 100."""
    flow, outlet = {"scale": 0.02, "unit": "kg/s"}, {"offset": 80, **_CHECKED}
    inlet, dni = ({"type": "float32", "address": 0} | more for more in (_CHECKED, {"scale": 3, "unit": "W/m2"}))
    devices = [{"id": 1, "points": {"inlet": inlet, "dni": dni}}]
    for first, name, keys in ((10, "flow", flow), (20, "outlet", outlet)):
        points = {f"{name}_$(100 * u + i)": _REGISTER | keys}
        devices.append({"repeat": {"u": f"0..{loops // 100 - 1}"}, "id": f"$({first} + u)", "points": points})
    return {"loops": {"driver": "modbus", "url": f"tcp://127.0.0.1:{port}", "devices": devices}}


def trough_field(loops: int) -> Tree:
    loop = {"repeat": f"0..{loops - 1}", "aperture": 3270, "flow": "flow_$(n)", "outlet": "outlet_$(n)"}
    field = {"kind": "trough", "fluid": "therminol-vp1", "dni": "dni", "inlet": "inlet"}
    return {"field": field | {"loops": {"loop_$(n)": loop}}}


def limit_alarms(source: str) -> Tree:
    """One for each point of the source."""
    return {"hot": {"each": f"p_{source}_*", "above": LIMIT, "deadband": 5}}


def full_plant(ports: list[int], loops: int) -> Tree:
    """10,000 points for each server, the loops with sensors of their own, and 10,000 alarms."""
    sources = loop_sensors(ports[0], loops)
    for name, port in zip("abcdefgh", ports, strict=False):
        sources |= modbus(name, port)
    return {"sources": sources, "systems": trough_field(loops), "alarms": limit_alarms("a")}


def database(url: str) -> Tree:
    """By the route of InfluxDB 2, which is the dearer of the two."""
    return {"db": {"kind": "influxdb", "url": url, "org": "plant", "bucket": "daq", "token": "benchmark"}}
