"""The unit is read by systemd's own tools, and held against what the real daemon asks of the kernel."""

import os
import re
import socket
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from daq.core.times import MINUTE, parse_time
from tests.support.environment import ROOT, free_port, program
from tests.support.modbus_server import rtu_server

UNIT = ROOT / "deploy" / "systemd" / "heliodaq.service"
# The daemon works without these. libuv probes for io_uring, and SQLite and OpenBLAS ignore a refusal of the others.
OPTIONAL_CALLS = {"fchown", "mbind", "io_uring_setup"}
_TRACING = ["-Dfqq", "--seccomp-bpf", "--trace=!futex,newfstatat,read,lseek,close,getpid"]


def analyze(*words):
    return subprocess.run([program("systemd-analyze"), *words], capture_output=True, text=True, timeout=120)


def settings():
    found = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)$", UNIT.read_text(), re.MULTILINE):
        found[key].append(value)
    return found


def allowed_calls():
    groups = dict(re.findall(r"^(@\S+)\n((?: .*\n)+)", analyze("syscall-filter").stdout, re.MULTILINE))

    def members(words):
        names = re.sub("#.*", "", words).split()
        return set().union(*(members(groups[name]) if name in groups else {name} for name in names))

    allowed = set()
    for line in settings()["SystemCallFilter"]:
        allowed = allowed - members(line[1:]) if line.startswith("~") else allowed | members(line)
    return allowed


def test_systemd_finds_no_mistake_and_little_exposure(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/heliodaq/bin", str(Path(sys.executable).parent)))
    verified = analyze("verify", "--man=no", unit)
    assert verified.returncode == 0, verified.stderr
    assert UNIT.name not in verified.stdout + verified.stderr
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level for \S+ (\d+\.\d)", report)[1]) <= 2, report


def test_the_user_that_the_unit_names_is_made(tmp_path):
    (tmp_path / "etc").mkdir()
    command = [program("systemd-sysusers"), "--dry-run", f"--root={tmp_path}", UNIT.with_name("sysusers.conf")]
    made = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(rf"Creating user '?{settings()['User'][0]}\b", made.stderr)


def test_the_unit_forbids_nothing_that_the_daemon_needs(site, tmp_path):
    """With a serial port, a name to look up, certificates, a reload, and a report with plots from the worker."""
    if subprocess.run([program("strace"), "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no tracing")
    cache, scratch, trace = tmp_path / "cache", tmp_path / "tmp", tmp_path / "trace"
    scratch.mkdir()
    (tmp_path / "clients").mkdir()
    places = {"MPLCONFIGDIR": cache, "TMPDIR": scratch, "HOME": site.data, "PYTHONDONTWRITEBYTECODE": 1}
    # The worker still sets its priority, but a loaded machine would starve it at a lower one.
    (scratch / "sitecustomize.py").write_text("import os; os.nice = lambda _, nice=os.nice: nice(0)")
    places["PYTHONPATH"] = scratch
    site.text = site.text.replace("scan: 100ms", "scan: 500ms\nreports: {daily: false, monthly: false}")
    assert any(line.startswith("MPLCONFIGDIR=/var/cache/heliodaq") for line in settings()["Environment"])
    with rtu_server(tmp_path) as meter:
        meter.set(1, "input", 0, [7])
        points = "{level: {table: input, address: 0, type: int16}}"
        site.add(
            f"  rs485: {{driver: modbus, url: '{meter.url}', timeout: 5s, devices: [{{id: 1, points: {points}}}]}}"
        )
        site.add(f"outputs:\n  influx: {{kind: influxdb, url: 'https://localhost:{free_port()}', bucket: b, org: o}}")
        site.add(f"  scada: {{kind: opcua, security: encrypt, trust: clients, listen: '127.0.0.1:{free_port()}'}}")
        site.record(parse_time("2025-06-01T08:00Z"), MINUTE, 200)
        wrapper = ["env", *(f"{name}={value}" for name, value in places.items()), "strace", *_TRACING, "-o", trace]
        with site.start(wrapper=wrapper) as daemon:
            daemon.wait_for_value("level", 7)
            status, page = daemon.request("/api/v1/reports/daily?day=2025-06-01&format=html", seconds=200)
            assert (status, "<svg" in page) == (200, True), page
            daemon.reload()
            site.wait_for_rows(3)
            assert daemon.stop() == 0
    text = trace.read_text(errors="replace")
    text = text[text.index("execve(") :]
    calls = set(re.findall(r"^\d+ +(\w+)\(", text, re.MULTILINE))
    assert {"setpriority", "flock", "ioctl"} <= calls
    assert calls - allowed_calls() - OPTIONAL_CALLS == set()
    assert set(re.findall(r" socket\((\w+)", text)) <= set(settings()["RestrictAddressFamilies"][0].split())
    assert re.findall(r".*(?:PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC).*", text) == []
    assert "CLONE_NEW" not in text
    written = re.findall(r'openat\(AT_FDCWD, "([^"]+)", O_(?:WRONLY|RDWR)', text)
    written += re.findall(r' mkdir(?:at)?\((?:AT_FDCWD, )?"([^"]+)"', text)
    writable = tuple(map(str, (site.data, cache, scratch, tmp_path / "ttyB", "/dev/shm/", "/dev/null")))
    assert {path for path in written if not path.startswith(writable)} == set()


def test_the_watchdog_is_fed_between_scans_that_are_slower_than_it(site):
    site.plant.write_text(site.text.replace("scan: 100ms", "scan: 1h").replace(", stale: 1min", ""))
    address = f"heliodaq-test-{site.port}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{address}")
        manager.settimeout(60)
        with site.start(env=os.environ | {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "300000"}):
            heard = [manager.recv(100) for _ in range(5)]
    assert heard.count(b"WATCHDOG=1") == 4
