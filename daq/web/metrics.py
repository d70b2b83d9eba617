"""The daemon's health in Prometheus's text format. What is not known is left out, never given as zero."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from daq.core.alarms import PRIORITIES, STATES
from daq.core.quality import is_bad, is_good, is_uncertain
from daq.core.times import SECOND
from daq.engine.standing import alarm_statuses
from daq.web.context import Context
from daq.web.description import Device, description_of
from daq.web.process import release, resident_bytes
from daq.web.values import present_row

Sample = tuple[Mapping[str, str], float | None]

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})
_OF_DAEMON = (
    ("daq_scan_duration_seconds", "daq.scan_time", "Time that the last scan took to compute and store."),
    ("daq_scan_overruns_total", "daq.overruns", "Scans that were missed."),
    ("daq_history_fault", "daq.history_fault", "1 while the history cannot be written, or is damaged."),
    ("daq_reload_refused", "daq.reload_refused", "1 while the last reload stands refused."),
)
_OF_LINKS = (
    ("daq_link_up", "online", "1 while the source or device answers."),
    ("daq_link_response_seconds", "response_time", "Time that its last request took."),
    ("daq_link_timeouts_total", "timeouts", "Requests without a reply."),
    ("daq_link_errors_total", "errors", "Refused or damaged replies."),
    ("daq_link_overruns_total", "overruns", "Polls skipped because the one before took too long."),
)


def metrics_text(context: Context) -> str:
    return "".join(_families(context))


def _family(name: str, meaning: str, samples: Iterable[Sample] | float | None) -> str:
    lines = [f"# HELP {name} {meaning}\n# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n"]
    for labels, value in samples if isinstance(samples, Iterable) else [({}, samples)]:
        if value is not None:
            pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
            lines.append(f"{name}{{{pairs}}} {value:.15g}\n" if pairs else f"{name} {value:.15g}\n")
    return "".join(lines)


def _families(context: Context) -> Iterator[str]:
    live, plant = context.live, description_of(context.index)
    row = present_row(live)
    yield _family("daq_info", "The site and the release.", [({"site": plant["site"]["name"], "version": release()}, 1)])
    yield _family("daq_scanning", "1 while scans complete.", live.scanning)
    yield _family("daq_scan_interval_seconds", "Time between scans.", plant["scan_seconds"])
    last_scan = row.time / SECOND if len(live.latest) else None
    yield _family("daq_last_scan_timestamp_seconds", "Time of the last scan.", last_scan)
    for name, tag, meaning in _OF_DAEMON:
        yield _family(name, meaning, row.number(tag))
    free = row.number("daq.disk_free")
    yield _family("daq_disk_free_bytes", "Free space on the history's disk.", free and round(free * 1e9))

    links: list[Device] = [link for source in plant["sources"] for link in (source, *source["devices"])]
    for name, role, meaning in _OF_LINKS:
        samples = [({"link": link["name"]}, row.number(link["health"].get(role, ""))) for link in links]
        yield _family(name, meaning, samples)
    online = [({"output": output["name"]}, row.number(output["online"])) for output in plant["outputs"]]
    yield _family("daq_output_up", "1 while the output accepts data.", online)
    backlogs = [({"output": output["name"]}, row.number(output["backlog"])) for output in plant["outputs"]]
    yield _family("daq_output_backlog_seconds", "Age of the oldest data that the output lacks.", backlogs)

    counts = Counter((status.state, status.priority) for status in alarm_statuses(live.engine, only_abnormal=True))
    alarms = [
        ({"state": state, "priority": priority}, counts[state, priority])
        for state in STATES
        for priority in PRIORITIES
        if state != "normal"
    ]
    yield _family("daq_alarms", "Alarms that are not normal.", alarms)
    tests = {"good": is_good, "uncertain": is_uncertain, "bad": is_bad}
    qualities = [({"quality": level}, int(test(row.quality).sum())) for level, test in tests.items()]
    yield _family("daq_tags", "Tags by the quality of their present value.", qualities)
    yield _family("daq_open_pages", "Clients of the push stream.", len(context.hub.mailboxes))
    yield _family("process_resident_memory_bytes", "Resident memory.", resident_bytes())
    yield _family("process_cpu_seconds_total", "Processor time used.", time.process_time())
    yield _family("process_start_time_seconds", "When the daemon started.", context.started / SECOND)
