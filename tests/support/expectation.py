"""A made-up trough field under passing clouds. Its oil moves as a plug, which is not how the model describes it."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from daq.core.times import DAY, SECOND, parse_time
from daq.engine.engine import Engine
from daq.history.writer import HistoryWriter
from daq.physics.incidence import cos_incidence_tracker
from daq.physics.sun import Sun
from daq.runtime.plants import read_plant
from daq.runtime.replay import replay
from tests.support.plants import plant_text, readings

START = parse_time("2024-04-01T00:00:00Z")
AREA, CP, ETA0, A1, A5, CELLS = 1000.0, 2000.0, 0.72, 0.2, 2500.0, 30
MODEL = f"{{eta0: {ETA0}, incidence_modifier: [1, 0, -0.12], a1: {A1}, a5: {A5}, sections: 16, band: 2%}}"


def field_text(keys="", expected=MODEL):
    sections = f"""
        fluids: {{oil: {{cp: [{CP}], range: [0, 500]}}}}
        systems:
          field:
            kind: trough
            aperture: {AREA}
            fluid: oil
            dni: dni
            ambient: air
            flow: flow
            inlet: t_in
            outlet: t_out
            {f"expected: {expected}" if expected else ""}
            {keys}
        """
    return plant_text(sections, dni="W/m2", air="degC", flow="kg/s", t_in="degC", t_out="degC", dumping="")


@dataclass
class Field:
    days: int = 2
    step: int = 60
    cloudy: bool = True
    seed: int = 1

    def rows(self, factor=lambda days: 1.0, ceiling=np.inf):
        """`factor` gives the share of the light that is left, from the time in days. `ceiling` is in W/m2."""
        random, times = np.random.default_rng(self.seed), START + np.arange(1, self.days * 1440 + 1) * 60 * SECOND
        elevation, azimuth = Sun(37.09, -2.36, 500).position(times)
        cosine, days = cos_incidence_tracker(elevation, azimuth, 180.0), (times - START) / DAY
        noise = lfilter([0.3], [1, -0.96], random.normal(size=(2, len(times))))
        dni = 950 * np.exp(-0.12 / np.sin(np.radians(np.maximum(elevation, 0.1))))
        dni *= np.clip(2.2 - 2 * noise[0], 0, 1) if self.cloudy else 1
        angle = np.arccos(np.maximum(cosine, 0.02))
        offered = ETA0 * dni * np.maximum(cosine - 0.12 * angle**2, 0) * factor(days)
        inlet = 200 + 60 * np.sin(days * 5) + 4 * noise[1]
        flow = np.where(elevation > -8, 3 + 0.8 * np.sin(days * 23), 1.5)
        outlet = _plug(flow * CP / AREA, inlet, np.minimum(offered, ceiling)) + random.normal(0, 0.1, len(times))
        columns = {"dni": dni, "air": 0 * dni + 20, "flow": flow, "t_in": inlet, "t_out": outlet}
        columns["dumping"] = offered > ceiling
        size = self.step // 60
        means = {name: column.reshape(-1, size).mean(axis=1) for name, column in columns.items()}
        return readings(start=int(times[size - 1]), every=self.step * SECOND, **means)


def _plug(carried, inlet, absorbed, steps=12):
    """Upwind differences in many cells, which is close to a plug."""
    cells, outlet, dt = np.full(CELLS + 1, inlet[0]), np.zeros(len(inlet)), 60 / steps
    for row in range(len(inlet)):
        cells[0] = inlet[row]
        for _ in range(steps):
            heat = CELLS * carried[row] * (cells[:-1] - cells[1:]) + absorbed[row] - A1 * (cells[1:] - 20)
            cells[1:] += heat * dt / A5
            outlet[row] += cells[-1] / steps
    return outlet


def record(folder, text, block):
    """The arguments that name the plant and its history."""
    (folder / "plant.yaml").write_text(text)
    plant = read_plant(folder / "plant.yaml")
    with HistoryWriter(folder / "data", plant.settings.history) as writer:
        replay(Engine(plant), [(block, [])], writer)
    return folder / "plant.yaml", "--data", folder / "data"
