"""Every state and event pair, through the real engine. The expected states are written out from ISA-18.2."""

from functools import cache

import pytest

from daq.core.block import Block
from daq.core.errors import Refused
from daq.engine.alarms.states import TRANSITIONS, State
from daq.engine.engine import Engine
from tests.support.alarms import action, at, status
from tests.support.plants import engine_for, plant_text, readings

PLANT = """
supervision: {enabled: false}
alarms:
  a: {when: x > 0, suppress: off, latch: %s, priority: %s}
"""
STIMULI = "on off suppress unsuppress expire worsen ack reset shelve unshelve remove restore".split()  # noqa: SIM905
N, U, A, R = "normal", "unacknowledged", "acknowledged", "returned"
S, P, X, LU, LA = "shelved", "suppressed", "out-of-service", "unacknowledged, latched", "acknowledged, latched"
_ = "refused"

# fmt: off
TABLE = {
    # Latching, the way there          on off sup unsup exp worse ack reset shelve unshelve remove restore
    (False, ""):                      [U, N,  P,  N,  N,  N,  _,  _, S, _,  X, _],
    (False, "on"):                    [U, R,  P,  U,  U,  U,  A,  _, S, _,  X, _],
    (False, "on ack"):                [A, N,  P,  A,  A,  U,  _,  _, S, _,  X, _],
    (False, "on off"):                [U, R,  P,  R,  R,  R,  N,  _, S, _,  X, _],
    (False, "shelve"):                [S, S,  S,  S,  N,  S,  _,  _, S, N,  X, _],
    (False, "on ack shelve"):         [S, S,  S,  S,  U,  S,  _,  _, S, U,  X, _],
    (False, "shelve on"):             [S, S,  S,  S,  U,  S,  _,  _, S, U,  X, _],
    (False, "on shelve off"):         [S, S,  S,  S,  N,  S,  _,  _, S, N,  X, _],
    (False, "on shelve suppress"):    [S, S,  S,  S,  P,  S,  _,  _, S, P,  X, _],
    (False, "suppress"):              [P, P,  P,  N,  P,  P,  _,  _, S, _,  X, _],
    (False, "suppress on"):           [P, P,  P,  U,  P,  P,  _,  _, S, _,  X, _],
    (False, "on ack suppress"):       [P, P,  P,  U,  P,  P,  _,  _, S, _,  X, _],
    (False, "remove"):                [X, X,  X,  X,  X,  X,  _,  _, _, _,  _, N],
    (False, "remove on"):             [X, X,  X,  X,  X,  X,  _,  _, _, _,  _, U],
    (False, "shelve remove"):         [X, X,  X,  X,  X,  X,  _,  _, _, _,  _, N],
    (False, "remove on suppress"):    [X, X,  X,  X,  X,  X,  _,  _, _, _,  _, P],
    (True, "on"):                     [U, LU, P,  U,  U,  U,  A,  _, S, _,  X, _],
    (True, "on ack"):                 [A, LA, P,  A,  A,  U,  _,  _, S, _,  X, _],
    (True, "on off"):                 [U, LU, P,  LU, LU, LU, LA, R, S, _,  X, _],
    (True, "on ack off"):             [U, LA, P,  LA, LA, LA, _,  N, S, _,  X, _],
    (True, "on ack off shelve"):      [S, S,  S,  S,  LU, S,  _,  _, S, LU, X, _],
    (True, "shelve on off"):          [S, S,  S,  S,  N,  S,  _,  _, S, N,  X, _],
}
# fmt: on


@cache
def plant(latch, priority):
    return engine_for(plant_text(PLANT % (latch, priority), x="", off="")).plant


class Bench:
    def __init__(self, latch):
        self.latch, self.now, self.inputs, self.events = latch, 0, {"x": [0], "off": [0]}, []
        self.engine = self._engine("low")
        self._scan()

    def _engine(self, priority):
        return Engine(plant(self.latch, priority))

    def _scan(self, later=1):
        self.now += later
        self.events += self.engine.step(readings(start=at(self.now), **self.inputs))[1]

    def do(self, stimulus):
        changes = {"on": ("x", 1), "off": ("x", 0), "suppress": ("off", 1), "unsuppress": ("off", 0)}
        if stimulus in changes:
            self.inputs[changes[stimulus][0]] = [changes[stimulus][1]]
        elif stimulus == "worsen":
            saved, self.engine = self.engine.save(), self._engine("high")
            self.engine.restore(saved)
        elif stimulus != "expire":
            deed = action(self.now, stimulus, "a", until=self.now + 100)
            try:
                self.engine.check(deed)
            except Refused as refusal:
                assert "'a'" in str(refusal)
                assert self.engine.step(Block.empty(()), [deed])[1] == []
                return _
            self.events += self.engine.step(Block.empty(()), [deed])[1]
        self._scan(200 if stimulus == "expire" else 1)
        return self.shown()

    def shown(self):
        found = status(self.engine, "a")
        return found.state + ", latched" * (found.latched and found.state in (U, A))


@pytest.mark.parametrize(("latch", "way"), TABLE)
def test_every_event_in_this_state(latch, way):
    found = []
    for stimulus in STIMULI:
        bench = Bench(latch)
        assert _ not in [bench.do(step) for step in way.split()]
        before, count = bench.shown(), len(bench.events)
        found.append(bench.do(stimulus))
        after, events = bench.shown(), bench.events[count:]
        assert len(events) == (before != after or (before, stimulus) == (S, "shelve")), stimulus
        for event in events:
            assert (event.details["previous"], event.details["state"]) == (before.split(",")[0], after.split(",")[0])
            assert event.details["annunciation"] == (after in (U, LU) and before not in (U, LU))
    assert dict(zip(STIMULI, found, strict=True)) == dict(zip(STIMULI, TABLE[latch, way], strict=True))


def test_the_table_above_reaches_every_state():
    reached = set()
    for latch, way in TABLE:
        bench = Bench(latch)
        for step in way.split():
            bench.do(step)
        reached.add(bench.shown())
    assert len(reached) == len(State) == len(TRANSITIONS)
