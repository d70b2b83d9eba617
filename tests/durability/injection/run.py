"""Kills the daemon again and again while its database comes and goes, then audits what is left."""

import http.client
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

import numpy as np

from daq.core.times import SECOND
from daq.history import History
from tests.durability.injection import audit
from tests.durability.injection.surroundings import Gate, instrument, plant_text
from tests.durability.injection.victim import Victim
from tests.support.daemon import DaemonProcess
from tests.support.environment import free_port, wait_until
from tests.support.influx import InfluxDB

_AIMS = ("any time", "any time", "start-up", "commit", "sealing", "sealing", "roll-up", "sweeping")
_WEATHER = (*Gate.MODES, "open", "down")
_LIVES_PER_WEATHER = 2


@dataclass
class Findings:
    kills: Counter = field(default_factory=Counter)
    answers: Counter = field(default_factory=Counter)
    rows: int = 0
    values: int = 0
    entries: int = 0
    alarms: int = 0
    delays: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Seconds from each row's time until its commit had returned."""


def _shuffled(chance, choices):
    """Each choice comes up once in a round, so that a short run has them all."""
    while True:
        yield from chance.sample(choices, len(choices))


class Run:
    def __init__(self, folder, seed):
        self._chance, self._port = random.Random(seed), free_port()
        self._victim = Victim(folder / "plant.yaml", folder / "history")
        self._influx, self._witness = InfluxDB(folder), audit.Witness(self._victim.data)
        self._remarks = []
        self.findings = Findings()

    def perform(self, kills, wanted=(), advance=lambda _: None):
        """It goes on beyond `kills`, within reason, until one has landed in each phase of `wanted`."""
        aims, weathers = _shuffled(self._chance, _AIMS), _shuffled(self._chance, _WEATHER)
        with instrument() as url, Gate(self._influx.port).running() as gate, ExitStack() as database_up:
            database, weather = database_up.enter_context(self._influx.running()).new_database(), "open"
            self._victim.plant.write_text(plant_text(port=self._port, gate=gate.url, database=database, instrument=url))
            for life in range(kills + 40):
                missing = [phase for phase in wanted if not self.findings.kills[phase]]
                if life >= kills and not missing:
                    break
                if life % _LIVES_PER_WEATHER == 0:
                    weather = self._change(weather, next(weathers), gate, database_up)
                self._live_and_die(next(aims) if life < kills else missing[0])
                advance(1)
            self._change(weather, "open", gate, database_up)
            sent_until = self._catch_up()
            self.findings.answers = gate.answers
            self._audit(database, gate.messages, sent_until)
        return self.findings

    def _change(self, old, new, gate, database_up):
        gate.mode = "open" if new == "down" else new
        if new == "down":
            database_up.close()
        elif old == "down":
            database_up.enter_context(self._influx.running())
        return new

    def _scans(self):
        return self._victim.ledger.stat().st_size if self._victim.ledger.exists() else 0

    def _live_and_die(self, aim):
        seconds, share, before = self._chance.uniform(0.2, 1.2), self._chance.random(), self._scans()
        with self._victim.living((aim, seconds, share)) as process:
            if aim == "start-up":
                time.sleep(share * 0.3)
            else:
                wait_until(lambda: self._scans() > before or not process.is_alive(), "the first scan")
                until = time.monotonic() + (seconds if aim == "any time" else 60)
                while process.is_alive() and time.monotonic() < until:
                    self._operate()
                    self._witness.look()
                    process.join(min(max(until - time.monotonic(), 0), 0.3))
        assert process.exitcode == -signal.SIGKILL, f"the daemon ended by itself:\n{self._log()}"
        self.findings.kills[self._victim.phase] += 1

    def _operate(self):
        """An action that was answered with 200 must be in the history, whatever follows."""
        client, remark = DaemonProcess(None, self._port, None), f"remark {time.time_ns()}"
        with suppress(OSError, http.client.HTTPException):
            for route in ("logbook/remark", "alarms/overtemp/ack"):
                if client.request(f"/api/v1/{route}", {"by": "Ana", "comment": f"{remark} {route}"})[0] == 200:
                    self._remarks.append(f"{remark} {route}")

    def _catch_up(self):
        before = self._scans()
        with self._victim.living() as process:
            wait_until(lambda: self._scans() > before or not process.is_alive(), "the first scan")
            with History(self._victim.data) as history:
                sent_until, position = history.last_time(), history.position()
                wait_until(lambda: history.cursors().get("influx", 0) >= position, "the backlog to be sent", 600)
            process.terminate()
            process.join(60)
        assert process.exitcode == 0, self._log()
        self._witness.look()
        return sent_until

    def _log(self):
        return self._victim.plant.with_suffix(".log").read_text()[-3000:]

    def _audit(self, database, messages, sent_until):
        data, findings = self._victim.data, self.findings
        committed, returned = np.loadtxt(self._victim.ledger, np.int64).T
        with History(data) as history:
            rows, entries = history.read(list(history.tags())), list(history.entries())
            audit.check_history(data, rows, entries, self._witness, committed, self._remarks)
            audit.check_readings(rows)
            audit.check_totals(history, rows)
            findings.alarms = audit.check_alarms(history, rows, messages, sent_until)
            assert history.events(kind="history") == []
        audit.check_database(self._influx, database, rows, entries, sent_until)
        findings.rows, findings.values, findings.entries = len(rows), rows.values.size, len(entries)
        findings.delays = (returned - committed) / SECOND
