"""How long Chromium takes to draw a day and a year of 10 tags, and what 20 open pages cost the scan.

Run it from the checkout as `python benchmarks/dashboard.py`; it needs `chromium` and playwright. The data is simulated.
"""

import os
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from daq.core.times import DAY, MINUTE, SECOND
from tests.support.browser import chromium, dashboard
from tests.support.daemon import daemon
from tests.support.demo import demo
from tests.support.environment import free_port, wait_until
from tests.support.histories import append, block, writer_of
from tests.support.modbus_server import tcp_server

TAGS = [f"t_{n}" for n in range(10)]
REPEATS, PAGES, WATCH_SECONDS = 5, 20, 60
VIEWS = ("overview", "alarms", "trends", "instruments", "acceptance")
PLANT = """
version: 1
site: {{name: Benchmark, latitude: 37, longitude: -2}}
sources:
  bus:
    driver: modbus
    url: {url}
    devices: [{{id: 1, points: {{"t_$(n)": {{repeat: 0..9, address: $(n), unit: degC}}}}}}]
web: {{listen: "127.0.0.1:{port}"}}
"""
# From the change of address, through the request, to the frame after the one that holds the curves.
TIME_TO_DRAW = """async (view) => {
    const frame = () => new Promise(requestAnimationFrame);
    location.hash = "#/trends?tags=-";
    while (document.querySelector("canvas")) await frame();
    const began = performance.now();
    location.hash = view;
    while (!document.querySelector('.lanes[aria-busy="false"] canvas')) await frame();
    await frame();
    return (performance.now() - began) / 1000;
}"""


def fill(folder: Path) -> None:
    """A row a minute for a year, and a row a second for its last day. A year is drawn from roll-ups either way."""
    random, now = np.random.default_rng(1), time.time_ns() // SECOND * SECOND
    with writer_of(folder, TAGS) as writer:
        for start, end, step in ((now - 365 * DAY, now - DAY, MINUTE), (now - DAY, now, SECOND)):
            daily = 300 + 80 * np.sin(2 * np.pi * (np.arange(start, end, step) % DAY) / DAY)
            columns = {tag: (daily + 5 * n + random.normal(0, 2, len(daily))).round() for n, tag in enumerate(TAGS)}
            append(writer, block(columns, start, step), 50_000)
        writer.finish()


def time_trends(browser, folder: Path) -> None:
    fill(folder / "data")
    with tcp_server() as bus:
        bus.set(1, "holding", 0, [300] * len(TAGS))
        (folder / "plant.yaml").write_text(PLANT.format(url=bus.url, port=(port := free_port())))
        with daemon(folder / "plant.yaml", folder / "data", port) as served, dashboard(browser, served.url) as board:
            page = board.open("trends?tags=-")
            board.settle()
            for name, last, target in (("A day", "1d", 0.5), ("A year", "365d", 2)):
                view = f"#/trends?tags={','.join(TAGS)}&last={last}"
                before = cpu_seconds(served.process.pid), browser_cpu_seconds(browser)
                times = [page.evaluate(TIME_TO_DRAW, view) for _ in range(REPEATS)]
                after = cpu_seconds(served.process.pid), browser_cpu_seconds(browser)
                served_in, drawn_in = np.subtract(after, before) / REPEATS
                covered = page.locator(".pens tbody td:nth-child(6)").all_inner_texts()
                assert len(covered) == len(TAGS) and all(float(text.split()[0]) >= 99 for text in covered), covered
                report(
                    f"{name} of 10 tags: median {median(times):.2f} s, longest {max(times):.2f} s (target {target} s);"
                    f" CPU time {served_in:.2f} s in the daemon and {drawn_in:.2f} s in the browser"
                )


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def browser_cpu_seconds(browser) -> float:
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return sum(process["cpuTime"] for process in processes)


def status(served) -> dict:
    """The count of overruns is unknown before the first scan, and while scans have stalled."""
    return wait_until(lambda: (found := served.get("/api/v1/status"))["overruns"] is not None and found, "a scan")


def watch(served) -> None:
    before, spent = status(served), cpu_seconds(served.process.pid)
    time.sleep(WATCH_SECONDS)
    after, spent = status(served), cpu_seconds(served.process.pid) - spent
    report(
        f"{after['open_pages']} open pages for {WATCH_SECONDS} s: {after['overruns'] - before['overruns']} overruns"
        f" ({after['overruns']} since the start); the daemon used {spent / WATCH_SECONDS:.1%} of a core"
    )


def open_pages(browser, folder: Path) -> None:
    with demo(folder / "demo.log", "--days", 0, "--skip", "30min") as served, ExitStack() as pages:
        watch(served)
        for n in range(PAGES):
            board = pages.enter_context(dashboard(browser, served.url))
            board.open(VIEWS[n % len(VIEWS)])
            board.settle()
        watch(served)
        served.process.send_signal(signal.SIGSTOP)
        try:
            began = time.monotonic()
            board.page.locator(".outage").wait_for()
            report(f"A daemon that hangs is shown as lost after {time.monotonic() - began:.1f} s (target 5 s)")
        finally:
            served.process.send_signal(signal.SIGCONT)


def report(text: str) -> None:
    print(f"{text}. Load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.", flush=True)


def main() -> None:
    with TemporaryDirectory() as folder, chromium() as browser:
        time_trends(browser, Path(folder))
        open_pages(browser, Path(folder))


if __name__ == "__main__":
    main()
