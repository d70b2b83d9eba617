"""The real daemon as a process of its own."""

import csv
import io
import json
import signal
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager

from tests.support.commands import daq
from tests.support.environment import running, wait_until

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class DaemonProcess:
    def __init__(self, process, port, log_path):
        self.process, self.url, self._log_path = process, f"http://127.0.0.1:{port}", log_path

    def request(self, path, body=None, headers=None, seconds=30):
        """The status and the text of the answer."""
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, {"Content-Type": "application/json", **(headers or {})})
        try:
            with _direct.open(request, timeout=seconds) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def get(self, path):
        status, text = self.request(path)
        assert status == 200, text
        return json.loads(text)

    def wait_for_value(self, tag, wanted):
        """`wanted` is a value (None for bad), or a test of the tag's entry."""

        def reached():
            assert self.process.poll() is None, self._log_path.read_text()
            entry = self.get("/api/v1/values").get(tag)
            return entry and (wanted(entry) if callable(wanted) else entry["value"] == wanted) and entry

        return wait_until(reached, f"{tag} to be {wanted}")

    def alarm_state(self, name):
        return next(alarm["state"] for alarm in self.get("/api/v1/alarms") if alarm["name"] == name)

    def wait_for_alarm(self, name, state):
        wait_until(lambda: self.alarm_state(name) == state, f"{name} to be {state}")

    def logs(self):
        return [json.loads(line) for line in self._log_path.read_text().splitlines(keepends=True) if line[-1] == "\n"]

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)


@contextmanager
def daemon(plant, data, port, wrapper=(), log_path=None, module="daq", **options):
    """`port` is the one in the plant file's `web` section. `wrapper` is a command that starts the daemon."""
    log_path = log_path or plant.with_suffix(".log")
    with log_path.open("w") as log:
        command = [*wrapper, sys.executable, "-m", module, "run", plant, "--data", data]
        with running(command, port, stderr=log, **options) as process:
            yield DaemonProcess(process, port, log_path)


def exported(data, tags, *options):
    """`daq export` as one dict a row."""
    outcome = daq("export", "--data", data, "--tags", tags, *options)
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def journal(data):
    return [json.loads(line) for line in daq("events", "--data", data, "--json").out.splitlines()]
