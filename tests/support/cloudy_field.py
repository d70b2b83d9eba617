"""Cloudy tests on a trough whose physics is not the fitted model's.

Its oil moves as a plug, its loss has a square term and grows with the wind, its incidence modifier has another form,
clouds reach it later than the pyrheliometer, and its mirrors' aim wanders.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from daq.core.times import DAY, MINUTE, parse_time
from daq.physics.incidence import cos_incidence_tracker
from daq.physics.sun import Sun
from tests.support.plants import plant_text, readings

START = parse_time("2024-04-01T00:00:00Z")
AREA, CP, CAPACITY, CELLS = 1000.0, 2000.0, 2500.0, 20
STATED = {"flow": 0.01, "dni": 0.0125, "t_in": 0.3, "t_out": 0.3}
GUARANTEE = "{collector: {eta0: 0.72, incidence_modifier: [1, 0, -0.1], a1: 0.25, a5: 2000}}"


def plant(stated=STATED, model=GUARANTEE, plan=""):
    sizes = ", ".join(
        f"{tag}: {size if tag.startswith('t_') else f'{size * 100:.6f}%'}" for tag, size in stated.items()
    )
    sections = f"""
        fluids: {{oil: {{cp: [{CP}], range: [0, 500]}}}}
        systems:
          field: {{kind: trough, aperture: {AREA}, fluid: oil, dni: dni, ambient: air,
                  flow: flow, inlet: t_in, outlet: t_out}}
        uncertainty: {{{sizes}, field.cp: 0}}
        acceptance: {{tests: dynamic, model: {model}{plan}}}
        """
    return plant_text(sections, dni="W/m2", air="degC", flow="kg/s", t_in="degC", t_out="degC")


@dataclass
class Cloudy:
    """Arrays are (tests, minutes), and powers are in W/m2."""

    times: np.ndarray
    columns: dict
    gained: np.ndarray
    """What the field's true optics make of the light at the pyrheliometer, less what it really lost."""
    guaranteed: np.ndarray

    def rows(self, index, errors=None):
        random, errors = np.random.default_rng(index), errors or {}
        columns = {tag: values[index] for tag, values in self.columns.items()}
        for tag, noise in (("t_in", 0.05), ("t_out", 0.05)):
            columns[tag] = columns[tag] + errors.get(tag, 0) + random.normal(0, noise, len(self.times))
        for tag, noise in (("flow", 0.003), ("dni", 0.002)):
            columns[tag] = columns[tag] * (1 + errors.get(tag, 0) + random.normal(0, noise, len(self.times)))
        return readings(start=int(self.times[0]), every=MINUTE, **columns)

    def true_ratio(self, index, rows):
        return self.gained[index, rows].sum() / self.guaranteed[index, rows].sum()


def cloudy_tests(etas, days=3, seed=0):
    random, times = np.random.default_rng(seed), START + np.arange(1, days * 1440 + 1) * MINUTE
    elevation, azimuth = Sun(37.09, -2.36, 500).position(times)
    cosine, elapsed = cos_incidence_tracker(elevation, azimuth, 180.0), (times - START) / DAY
    sky, drift, gusts, aim = lfilter([0.3], [1, -0.96], random.normal(size=(4, len(etas), len(times))))
    dni = 950 * np.exp(-0.12 / np.sin(np.radians(np.maximum(elevation, 0.1)))) * np.clip(1.6 - 2 * sky, 0, 1)
    seen = 0.7 * dni + 0.3 * np.roll(dni, 1, axis=1)
    angle, phase = np.arccos(np.maximum(cosine, 0.02)), random.uniform(0, 6, (len(etas), 1))
    optics = np.array(etas)[:, None] * np.maximum(cosine - 0.2 * (1 - cosine), 0) * (1 + 0.004 * aim)
    inlet = 220 + 30 * np.sin(elapsed * 5 + phase) + 3 * drift
    flow = np.where(elevation > -8, 3 + 0.8 * np.sin(elapsed * 23 + phase), 1.5)
    outlet, lost = _plug(flow * CP / AREA, inlet, optics * seen, 1 + 0.05 * np.abs(gusts))
    columns = {"dni": dni, "air": 0 * dni + 20, "flow": flow, "t_in": inlet, "t_out": outlet}
    guaranteed = 0.72 * dni * np.maximum(cosine - 0.1 * angle**2, 0) - 0.25 * ((inlet + outlet) / 2 - 20)
    return Cloudy(times, columns, optics * dni - lost, guaranteed)


def _plug(carried, inlet, absorbed, wind, steps=6):
    cells = np.repeat(inlet[:, :1], CELLS + 1, axis=1)
    outlet, lost = np.zeros(inlet.shape), np.zeros(inlet.shape)
    for row in range(inlet.shape[1]):
        cells[:, 0], now = inlet[:, row], slice(row, row + 1)
        for _ in range(steps):
            excess = cells[:, 1:] - 20
            loss = wind[:, now] * excess * (0.1 + 6e-4 * excess)
            heat = CELLS * carried[:, now] * (cells[:, :-1] - cells[:, 1:]) + absorbed[:, now] - loss
            cells[:, 1:] += heat * 60 / steps / CAPACITY
            outlet[:, row] += cells[:, -1] / steps
            lost[:, row] += loss.mean(axis=1) / steps
    return outlet, lost
