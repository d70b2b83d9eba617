"""The real daemon when its data folder is taken away, or cannot be written."""

import shutil
import subprocess
from contextlib import nullcontext

import pytest

from daq.core.times import MINUTE
from daq.history import HistoryWriter
from tests.durability.test_full_disk import PAST, assert_nothing_was_lost, disk, ride_it_out  # noqa: F401
from tests.support.commands import daq
from tests.support.environment import wait_until
from tests.support.site import assert_energy_is_the_sum_of_power


def test_a_folder_that_is_deleted_or_moved_is_put_back_whole(site):
    site.record(PAST, MINUTE, 60)
    accidents = [
        lambda: shutil.rmtree(site.data, ignore_errors=True),
        lambda: site.data.rename(site.data.with_name("moved")),
        (site.data / "history.db-wal").unlink,
    ]
    with site.start() as daemon:
        site.wait_for_rows(2)
        for count, accident in enumerate(accidents, 1):
            before = site.read("flow").times
            accident()
            daemon.wait_for_alarm("daq.history", "unacknowledged")
            wait_until(lambda count=count: str(daemon.logs()).count("has been put back") == count, "the history")
            wait_until((site.data / "daemon.json").exists, "the daemon's address")
            site.wait_for_rows(2)
            assert site.read("flow").times[: len(before)].tolist() == before.tolist()
        assert daemon.stop() == 0
    assert daq("verify", "--data", site.data).status == 0
    assert_energy_is_the_sum_of_power(site.data)


@pytest.mark.parametrize("before", ["nothing", "a clean stop", "a kill"])
def test_a_disk_that_is_read_only_at_start_up(site, disk, before):  # noqa: F811
    def remount(mode):
        subprocess.run([*disk.enter, "mount", "-o", f"remount,bind,{mode}", site.data], check=True)

    if before != "nothing":
        site.record(PAST, MINUTE, 60)
        with HistoryWriter(site.data) if before == "a kill" else nullcontext() as writer:
            if writer:
                writer.store.set("only in the log", 1)
            # A copy by this process would drop the writer's locks.
            subprocess.run(["cp", "-r", f"{site.data}/.", disk.from_outside], check=True)
    remount("ro")
    with site.start(wrapper=disk.enter) as daemon:
        during = ride_it_out(site, daemon, lambda: remount("rw"))
    disk.bring_out()
    assert_nothing_was_lost(site, during)
