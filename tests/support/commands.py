"""Runs `daq` as a user does, but in this process, which saves the start-up time."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from daq.cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


def daq(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.getvalue(), err.getvalue())
