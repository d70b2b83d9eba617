"""The real daemon on a disk that is really full: a tmpfs in a mount namespace of its own."""

import errno
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from daq.core.times import HOUR, MINUTE, parse_time
from tests.support.commands import daq
from tests.support.environment import free_port, program, running, wait_until
from tests.support.site import POWER, assert_energy_is_the_sum_of_power, assert_polls_and_alarms

PAST = parse_time("2025-06-01T12:00Z")
FILES = 50


class SmallDisk:
    def __init__(self, holder, folder):
        self.enter = [program("nsenter"), f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        self.folder = folder
        self.from_outside = Path(f"/proc/{holder.pid}/root{folder}")

    def fill(self):
        with (self.from_outside / "filler").open("ab", buffering=0) as file, pytest.raises(OSError) as full:
            while True:
                file.write(bytes(4096))
        assert full.value.errno == errno.ENOSPC

    def use_up_files(self):
        """On a tmpfs a folder needs no room, but an inode."""
        with pytest.raises(OSError) as full:
            for number in range(FILES):
                (self.from_outside / f"filler-{number}").touch()
        assert full.value.errno == errno.ENOSPC

    def free(self):
        for path in list(self.from_outside.glob("filler*")):
            path.unlink()

    def bring_in(self):
        shutil.copytree(self.folder, self.from_outside, dirs_exist_ok=True)

    def bring_out(self):
        shutil.copytree(self.from_outside, self.folder, dirs_exist_ok=True)


@pytest.fixture
def disk(site):
    site.data.mkdir()
    script = f'mount -t tmpfs -o size=12m,nr_inodes={FILES} small "$0" && echo mounted && exec cat'
    command = [program("unshare"), "--map-root-user", "--mount", "sh", "-c", script, site.data]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("this machine allows no mount namespace; the test with a file-size limit stands in")
        yield SmallDisk(holder, site.data)


def ride_it_out(site, daemon, make_room):
    daemon.wait_for_alarm("daq.history", "unacknowledged")
    assert_polls_and_alarms(site, daemon)
    during = parse_time(daemon.get("/api/v1/values")["t_out"]["time"])
    assert daemon.request("/healthz")[0] == 200
    make_room()
    daemon.wait_for_alarm("daq.history", "returned")
    assert daemon.stop() == 0
    return during


def assert_nothing_was_lost(site, during):
    assert daq("verify", "--data", site.data).status == 0
    assert during in site.read("t_out").times
    assert [event.details["state"] for event in site.events("alarm", "overtemp")] == ["unacknowledged"]
    assert site.events("history") == []
    assert_energy_is_the_sum_of_power(site.data)


def test_a_disk_that_fills_under_the_history_and_the_log(site, disk):
    with site.start(wrapper=disk.enter, log_path=disk.from_outside / "daemon.log") as daemon:
        daemon.wait_for_value("t_out", 393)
        disk.fill()
        daemon.wait_for_alarm("daq.history", "unacknowledged")
        assert daemon.alarm_state("daq.disk") == "unacknowledged"
        for _ in range(12):  # These logs are more than the room that is left in the log's last page.
            site.plant.write_text(site.text + "".join(f"mistake_{number}: 1\n" for number in range(10)))
            daemon.reload()
            seen = daemon.get("/api/v1/values")["flow"]["time"]
            daemon.wait_for_value("flow", lambda entry, seen=seen: entry["time"] > seen)
        during = ride_it_out(site, daemon, disk.free)
    disk.bring_out()
    assert_nothing_was_lost(site, during)


@pytest.mark.parametrize("before", ["nothing", "a clean stop", "kill -9"])
def test_a_disk_that_is_full_at_start_up(site, disk, before):
    if before != "nothing":
        site.record(PAST, MINUTE, 60)
        disk.bring_in()
    if before == "kill -9":
        with site.start(wrapper=disk.enter) as daemon:
            daemon.wait_for_value("t_out", 393)
            daemon.process.kill()
        # Its room would be enough to start with.
        (disk.from_outside / "history.db-shm").unlink()
    disk.fill()
    if before == "a clean stop":
        export = [*disk.enter, sys.executable, "-m", "daq", "export", "--data", site.data, "--tags", "flow"]
        assert subprocess.run(export, capture_output=True, check=True).stdout.count(b",1200") == 60
    with site.start(wrapper=disk.enter) as daemon:
        energy = daemon.wait_for_value("field.energy_total", lambda entry: entry["value"])["value"]
        assert (energy > POWER * 60 * MINUTE / HOUR) == (before != "nothing")
        during = ride_it_out(site, daemon, disk.free)
        assert len([entry for entry in daemon.logs() if "is full" in entry.get("cause", "")]) <= 3
    disk.bring_out()
    assert_nothing_was_lost(site, during)


def test_no_room_for_the_folder_or_a_key(site, disk):
    site.add(f"outputs: {{ua: {{kind: opcua, listen: '127.0.0.1:{free_port()}', security: encrypt}}}}")
    site.data, inside = site.data / "new" / "data", disk.from_outside / "new" / "data"
    disk.fill()
    disk.use_up_files()

    def make_room():
        assert (daemon.alarm_state("daq.disk"), inside.exists()) == ("unacknowledged", False)
        disk.free()
        wait_until((inside / "daemon.json").exists, "the daemon's address")
        daemon.wait_for_value("daq.ua.online", 1)

    with site.start(wrapper=disk.enter) as daemon:
        during = ride_it_out(site, daemon, make_room)
    disk.bring_out()
    assert_nothing_was_lost(site, during)


def test_a_limit_on_the_size_of_files_from_the_start(site):
    site.record(PAST, MINUTE, 60)
    with site.start(wrapper=[program("prlimit"), "--fsize=20000:unlimited"]) as daemon:
        unlimited = (resource.RLIM_INFINITY,) * 2
        during = ride_it_out(
            site, daemon, lambda: resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, unlimited)
        )
    assert_nothing_was_lost(site, during)
