"""Runs variants of the plant through some weather."""

from collections.abc import Sequence

import numpy as np

from daq.core.arrays import Floats
from daq.equipment.steam.settings import ProcessSteamSettings
from daq.methods.prediction.analysis.weather import Weather
from daq.methods.prediction.physics import STEP, Loop, delivered
from daq.physics import incidence
from daq.physics.sun import Sun


def predict(loops: Sequence[Loop], field: ProcessSteamSettings, sun: Sun, weather: Weather) -> tuple[Floats, Floats]:
    """The sun on the aperture and the heat as steam, in kWh, each as (variants, days)."""
    position, beams, absorbed = sun.position(weather.times), [], []
    geometry = {}
    for tilt in {loop.axis_tilt for loop in loops}:
        cosine = incidence.cos_incidence_tracker(*position, field.axis, tilt, limit=field.rotation_limit)
        rotation = incidence.ideal_rotation(*position, field.axis, tilt, limit=field.rotation_limit)
        geometry[tilt] = weather.dni * cosine, incidence.incidence_angle(cosine), np.cos(np.radians(rotation))
    for loop in loops:
        beam, angle, clearance = geometry[loop.axis_tilt]
        beams.append(beam.sum(axis=1) * loop.aperture * STEP / 3.6e6)
        absorbed.append(loop.collector.absorbed(beam, 0.0, angle, clearance))
    return np.array(beams), delivered(loops, np.array(absorbed), weather.ambient)
