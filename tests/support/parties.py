"""A short test on a made-up field, and what either party or a failing sensor can do to it."""

from pathlib import Path

import numpy as np

from daq.analysis.logbook import id_of
from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, iso
from daq.history import HistoryWriter
from daq.runtime.requests import settle
from daq.runtime.resume import record_plant
from tests.support.acceptance import GUIDELINE, START, accept, example_plant
from tests.support.commands import daq
from tests.support.plants import engine_for, readings
from tests.support.recordings import Recorded
from tests.support.systems import DESIGN

FIRST = START - 2 * HOUR
MINUTES, BEGIN, END = 300, 40, 290
"""Rows are a minute apart from `FIRST`. The test runs between these two minutes."""
NOISE = {"dni": 0.5, "dni_b": 0.5, "dni_c": 0.5, "flow": 0.5, "t_in": 0.03, "t_out": 0.03, "t_b": 0.03}


def minute(number):
    return FIRST + round(number * MINUTE)


def plant(redundant=True, optical=0.82, points=None, **plan):
    signals = {"clean": {"manual": {"range": [0.5, 1]}, "unit": "fraction"}}
    roles, stated = {}, GUIDELINE | {"clean": "0.5%"}
    if redundant:
        signals["beam"] = {"select": "mean", "of": ["dni", "dni_b", "dni_c"], "tolerance": "5%"}
        signals["hot"] = {"select": "vote", "of": ["t_out", "t_b"], "tolerance": 4}
        roles, stated = {"dni": "beam", "outlet": "hot"}, stated | {"dni_b": 12.5, "dni_c": 12.5, "t_b": 1.0}
    model = {"trough": {"optical_efficiency": optical, "heat_loss": [0]}}
    tests = {"power": {"days": 1}, "energy": {"duration": "2h", "interval": "1min"}}
    more = {"dni_b": "W/m2", "dni_c": "W/m2", "t_b": "degC"} | (points or {})
    return example_plant(
        {"model": model, "reflectivity": "clean"} | tests | plan, stated, more, {"signals": signals}, **roles
    )


def sensors(share=1.0, seed=0):
    """The field gives `share` of the design's heat, and haze takes a fifth of the last hour's light."""
    at, random = np.arange(1, MINUTES + 1), np.random.default_rng(seed)
    light = 1 - 0.2 * np.clip((at - 230) / 30, 0, 1)
    true = DESIGN | {"dni": DESIGN["dni"] * light, "flow": DESIGN["flow"] * light * share}
    true |= {"dni_b": true["dni"], "dni_c": true["dni"], "t_b": true["t_out"]}
    return {tag: value + random.normal(0, NOISE.get(tag, 0.01), MINUTES) for tag, value in true.items()}


def reading(when, value, by="Tom", taken=None, strikes=None):
    """Times are minutes. Without a value it withdraws the reading that it `strikes`."""
    details = {} if value is None else {"value": value} | ({} if taken is None else {"at": minute(taken)})
    if strikes:
        details |= {"replaces": id_of(strikes), "struck_at": strikes.details.get("at", strikes.time)}
    return Action(minute(when), "reading.withdraw" if value is None else "reading.enter", "clean", by, "", details)


def marked(when, verb, by="Ann", name="pac", **details):
    return Action(minute(when), f"test.{verb}", name, by, "agreed" if verb == "pause" else "", details)


FIRST_READING = reading(5, 0.95)
USUAL = (FIRST_READING, marked(BEGIN, "start", system="field", revision=1), marked(END, "stop"))


class Site(Recorded):
    @classmethod
    def run(cls, folder: Path, text, values, actions=(), usual=USUAL, gap=()):
        """As the daemon would record it: each action when it is taken, and a recalculation for a backdated reading."""
        folder.mkdir(exist_ok=True)
        site, engine = cls(folder / "plant.yaml", folder / "history"), engine_for(text)
        site.plant.write_text(text)
        times = FIRST + MINUTE * np.arange(1, MINUTES + 1)
        present = ~np.isin(np.arange(MINUTES), gap)
        kept = {tag: column[present] for tag, column in values.items()}
        times = times[present]
        rows = readings(times=times, spans=np.full(len(times), MINUTE), **kept).select(engine.raw_tags)
        actions = sorted([*usual, *actions], key=lambda action: action.time)
        with HistoryWriter(site.data) as writer:
            record_plant(writer, engine)
            writer.append(rows, *engine.step(rows, actions), actions=actions, state=engine.save())
            settle(writer)
            writer.finish()
        return site

    def back_fill(self, values, gap, by):
        """Replays a log of the rows that `run` left out."""
        lines = [["time", *values], *([iso(minute(at + 1)), *(str(v[at]) for v in values.values())] for at in gap)]
        (log := self.plant.with_name("late.csv")).write_text("".join(",".join(line) + "\n" for line in lines))
        return daq("replay", self.plant, log, "--data", self.data, "--by", by)

    def result(self, *words):
        return accept("report", self, "--json", *words).json()


def ratios(result):
    return np.array([result[test]["verdict"]["ratio"] for test in ("power", "energy")], float)
