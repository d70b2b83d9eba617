"""The files of commit 6588220, and what a user can ask of them.

6588220/ was written by that commit from its simulated plants. Never write it again: a later release gets a folder of
its own. Where a wrong result is corrected, correct that value in `answers.zip` and say why in the commit.

| File | Holds |
|---|---|
| `*.txt` | Its commands, plant-file keys, routes, reports and Python names |
| `examples.zip` | Its example plant files, and the one that `daq init` wrote |
| `trough.zip`, `tower.zip`, `steam.zip` | A plant file, a history with its engine state, and the next readings |
| `package.zip` | The sealed acceptance test of the trough's history |
| `answers.zip` | What it answered when asked about those |
"""

import re
import socket
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

from tests.support.daemon import daemon
from tests.support.environment import free_port

RELEASE = Path(__file__).parent / "6588220"
PLANTS = ("trough", "tower", "steam")


def unpacked(name, folder):
    with ZipFile(RELEASE / f"{name}.zip") as archive:
        archive.extractall(folder)
    return folder


def answer(name):
    with ZipFile(RELEASE / "answers.zip") as archive:
        return archive.read(name).decode()


@contextmanager
def serving(folder):
    """The daemon on an unpacked history. No instrument answers it."""
    port, plant = free_port(), folder / "served.yaml"
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        text = (folder / "plant.yaml").read_text("utf-8")
        text = re.sub(r"(?<=tcp://127\.0\.0\.1:)\d+", str(silent.getsockname()[1]), text)
        plant.write_text(text.replace("127.0.0.1:8080", f"127.0.0.1:{port}"), "utf-8")
        with daemon(plant, folder / "history", port) as served:
            yield served
