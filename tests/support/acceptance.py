"""Histories for acceptance tests: the guideline's example point, and the simulated trough plant."""

import json

import numpy as np

from daq.core.times import MINUTE, SECOND, iso, parse_time
from daq.methods.acceptance.settings import ACCEPTANCE
from tests.support.commands import daq
from tests.support.demo import simulated
from tests.support.plants import plant_text, readings
from tests.support.recordings import recorded
from tests.support.systems import DESIGN, field_plant

START = parse_time("2024-06-21T13:00:00+02:00")
"""Near solar noon, when the sun's own drift is small."""
GUIDELINE = {"flow": "1%", "t_in": 1.0, "t_out": 1.0, "dni": 12.5, "field.cp": "1.25%"}
SCATTER = {"flow": 3.5, "t_in": 1.1, "t_out": 1.2, "dni": 11.2}
"""Tables 6-1 and 6-3 of NREL/SR-5500-48895."""


def at(minute, start=START):
    return iso(start + round(minute * MINUTE))


def example_plant(plan=None, uncertainty=GUIDELINE, points=None, sections=None, **keys):
    more = {"acceptance": plan, "uncertainty": uncertainty, **(sections or {})}
    return field_plant(points, {key: value for key, value in more.items() if value}, **keys)


def example_rows(minutes=120, step=10, start=START, seed=None, without=(0, 0), **columns):
    """The example point. A column is a number, or a function of the minute. `without` are minutes with no rows."""
    minute = np.arange(1, minutes * 60 // step + 1) * step / 60
    minute = minute[(minute <= without[0]) | (minute > without[1])]
    values = {tag: value(minute) if callable(value) else value for tag, value in (DESIGN | columns).items()}
    if seed is not None:
        random = np.random.default_rng(seed)
        values |= {tag: values[tag] + random.normal(0, size, len(minute)) for tag, size in SCATTER.items()}
    times = start + np.rint(minute * 60).astype(np.int64) * SECOND
    return readings(times=times, spans=np.full(len(times), step * SECOND), **values)


def between(first, last, inside, outside):
    return lambda minute: np.where((first < minute) & (minute <= last), inside, outside)


def accept(command, made, *words):
    return daq("accept", command, made.plant, "--data", made.data, *words)


def mark(made, verb, name, *words):
    return daq("accept", verb, name, "--data", made.data, "--by", "Ann", *words)


def minutes_of(stretches, start=START):
    return [tuple((parse_time(one[key]) - start) / MINUTE for key in ("start", "end")) for one in stretches]


def power_json(folder, text, *blocks):
    return accept("power", recorded(folder, text, *blocks), "--json").json()


TROUGH_POINTS = {
    "dni_b": "W/m2",
    "flow": "m3/s",
    "t_in_a": "degC",
    "t_out_a": "degC",
    "wind_b": "m/s",
    "air": "degC",
    "cleanliness": "fraction",
    "parasitic_power": "kW",
    "in_focus": "",
}
TROUGH_ERRORS = {"flow": 0.01, "t_in_a": 0.5, "t_out_a": 0.5, "dni_b": 0.0125, "field.cp": 0.0125}
TROUGH_APERTURE = 52320


def trough_plant(**plan):
    """The demo's field with one sensor for each role, the demo's model, and the guideline's ten days."""
    model = ACCEPTANCE.of(simulated().plant.settings).model.model_dump(exclude_none=True)
    roles = {"dni": "dni_b", "flow": "flow", "inlet": "t_in_a", "outlet": "t_out_a", "wind": "wind_b", "ambient": "air"}
    field = {"kind": "trough", "aperture": TROUGH_APERTURE, "fluid": "therminol-vp1", "collectors": 64}
    stated = {tag: size if tag.startswith("t_") else f"{size * 100}%" for tag, size in TROUGH_ERRORS.items()}
    sections = {
        "systems": {"field": field | roles | {"tracking": "in_focus"}},
        "uncertainty": stated | {"field.density": 0, "cleanliness": "0.5%"},
        "acceptance": {"model": model, "reflectivity": "cleanliness", "parasitic": "parasitic_power"} | plan,
    }
    return plant_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in sections.items()), **TROUGH_POINTS)


def trough_readings(truth, random, errors=None):
    """What the sensors of `trough_plant` say: the simulator's truth with noise and these systematic errors."""
    values = {tag: truth[tag] for tag in TROUGH_POINTS if tag in truth}
    values |= {"air": truth["mast.air_temperature"], "in_focus": truth["tracking_east"] + truth["tracking_west"]}
    for tag, noise in {"dni_b": 0.8, "flow": 1.2e-4, "t_in_a": 0.04, "t_out_a": 0.04}.items():
        error = (errors or {}).get(tag, 0.0)
        wrong = values[tag] + error if tag.startswith("t_") else values[tag] * (1 + error)
        values[tag] = wrong + random.normal(0, noise, len(wrong))
    return values
