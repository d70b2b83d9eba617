"""What 10,000 alarms, and the supervision of 50,000 sensors, add to a scan. The readings are simulated.

Run it as `python benchmarks/alarm_cost.py`. The plants take turns, scan by scan, and CPU time is measured.
"""

import time
from pathlib import Path
from statistics import median

import numpy as np

from daq.core.block import Block
from daq.core.quality import Reason, bad
from daq.core.times import SECOND, parse_time
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.runtime.plants import parse_plant

SCANS = 300
PLANT = """
version: 1
site: {name: Benchmark, latitude: 37, longitude: -2}
sources:
  dcs_$(s):
    repeat: {s: 10}
    driver: opcua
    url: opc.tcp://127.0.0.1:4840
    points:
      t_$(s)_$(n): {repeat: 1000, node: "ns=2;s=T$(n)", unit: degC}
      x_$(s)_$(n): {repeat: 4000, node: "ns=2;s=X$(n)"}
"""
ALARMS = 'alarms: {hot: {each: "t_*", above: 400, deadband: 5, for: 2s}}\n'
UNSUPERVISED = "supervision: {enabled: false}\n"
VARIANTS = {"50,000 points": UNSUPERVISED, "with 10,000 alarms": ALARMS + UNSUPERVISED, "and supervision": ALARMS}


def main() -> None:
    engines = {
        name: Engine(parse_plant((PLANT + more).encode(), Path("plant.yaml"))) for name, more in VARIANTS.items()
    }
    tags, random = next(iter(engines.values())).raw_tags, np.random.default_rng(0)
    sensors = np.array([tag.startswith(("t_", "x_")) for tag in tags])
    flags = np.array([50.0 * (tag == "daq.disk_free") + tag.endswith(".online") for tag in tags])
    # One sensor in a hundred is too hot, and one in a thousand is dead.
    usual = np.where(random.random(len(tags)) < 0.01, 410, 380)
    quality = np.where(sensors & (random.random(len(tags)) < 0.001), bad(Reason.DEVICE_FAULT), np.uint8(0))
    costs: dict[str, list[float]] = {name: [] for name in engines}
    for scan in range(SCANS):
        values = np.where(sensors, usual + random.normal(0, 1, len(tags)), flags)
        times = np.array([parse_time("2024-06-21") + scan * SECOND])
        for name, engine in engines.items():
            block = Block(engine.raw_tags, times, np.array([SECOND]), values[None], quality[None])
            started = time.thread_time()
            engine.step(block)
            costs[name].append(time.thread_time() - started)
    base = median(next(iter(costs.values())))
    for name, cost in costs.items():
        standing = len(alarm_statuses(engines[name], only_abnormal=True))
        print(f"{name:20} {median(cost) * 1e3:5.2f} ms a scan, {median(cost) / base:4.1f} x; {standing} alarms stand")


if __name__ == "__main__":
    main()
