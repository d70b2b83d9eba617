"""Mails the daily and monthly reports that the daemon has written, and those that it has written again."""

import asyncio
import json
from collections.abc import Mapping, Sequence
from email.mime.multipart import MIMEMultipart
from email.mime.text import MIMEText
from hashlib import sha256
from pathlib import Path
from typing import Any

from daq.analysis.period import Period
from daq.live import WRITTEN_REPORTS, LivePlant
from daq.outputs.base import BaseOutput, wait_for
from daq.outputs.mail.sending import send_mail
from daq.outputs.mail.settings import ReportMailSettings
from daq.outputs.notifying.notifier import RECIPIENT_KEY, Rejected
from daq.reports.frame.wording import percent
from daq.reports.summary.filing import FOLDER
from daq.reports.summary.schedule import LENGTHS

_LOOK_SECONDS = 30
_MOST_ATTACHED = 7


class ReportMailer(BaseOutput):
    longest_pause = 600.0

    def __init__(self, name: str, settings: ReportMailSettings) -> None:
        super().__init__(name, settings)
        self._settings, self._key = settings, f"{RECIPIENT_KEY}{name}.reports"
        self._state: dict[str, Any] | None = None
        """`first` is the first period to send of each report, and `sent` is what each sent report was made from."""

    async def serve(self, live: LivePlant) -> None:
        self._state = state = self._state or await asyncio.to_thread(live.store.get, self._key, {"sent": {}})
        zone, first = live.engine.plant.site.timezone, state.get("first", {})
        state["first"] = {
            report: first.get(report) or Period.around(live.now(), LENGTHS[report], zone).name
            for report in self._settings.reports
        }
        await asyncio.to_thread(live.store.set, self._key, state)
        while True:
            self.wake.clear()
            written = (await asyncio.to_thread(live.store.get, WRITTEN_REPORTS, {})).get("written", {})
            for report, first in state["first"].items():
                due = {
                    key: basis
                    for key, basis in written.items()
                    if key.startswith(report) and key >= f"{report}/{first}" and state["sent"].get(key) != basis
                }
                if due:
                    await self._send(live, report, due, due.keys() & state["sent"])
                    state["sent"] |= due
                    await asyncio.to_thread(live.store.set, self._key, state)
            self.settle()
            await wait_for(self.wake, _LOOK_SECONDS)

    async def _send(self, live: LivePlant, report: str, due: Mapping[str, object], revised: set[str]) -> None:
        keys, site = sorted(due, reverse=True), live.engine.plant.site.name
        periods = ", ".join(Path(key).name + " (revised)" * (key in revised) for key in keys[:3])
        subject = f"[{site}] {report.capitalize()} report: {periods}" + f" and {len(keys) - 3} more" * (len(keys) > 3)
        mail = await asyncio.to_thread(_compose, live.folder / FOLDER, keys, revised)
        identity = sha256(repr([site, self.name, sorted(due.items())]).encode()).hexdigest()[:32]
        try:
            trouble = await send_mail(live, self._settings, mail, subject, identity)
        except Rejected as error:  # Sending it again, with later reports added, would hold those back too.
            trouble = str(error)
        if trouble:
            self.refused += 1
            self.failed(trouble)
        else:
            self.succeeded()


def _compose(folder: Path, keys: Sequence[str], revised: set[str]) -> MIMEMultipart:
    lines, attachments, left_out = [], [], list(keys[_MOST_ATTACHED:])
    for key in keys[:_MOST_ATTACHED]:
        try:
            files = {ending: (folder / f"{key}.{ending}").read_text("utf-8") for ending in ("json", "html", "csv")}
        except FileNotFoundError:
            left_out.append(key)
            continue
        note = ": revised, since the logbook or the history has changed" * (key in revised)
        lines += [Path(key).name + note, *map(_total_line, json.loads(files.pop("json"))["totals"]), ""]
        for ending, text in files.items():
            attachments.append(MIMEText(text, ending, "utf-8"))
            attachments[-1].add_header(
                "Content-Disposition", "attachment", filename=f"{key.replace('/', '-')}.{ending}"
            )
    if left_out:
        names = ", ".join(Path(key).name for key in left_out)
        lines.append(f"Not attached: {names}. See the dashboard, under Performance, Saved reports.")
    return MIMEMultipart(_subparts=[MIMEText("\n".join(lines), "plain", "utf-8"), *attachments])


def _total_line(total: Mapping[str, Any]) -> str:
    """A field's thermal energy, or every energy of another kind of system."""
    keys = ["energy_kwh"] if "energy_kwh" in total else [key for key in total if key.endswith("_kwh")]
    figures = [
        key.removesuffix("_kwh").replace("_", " ")
        + (" not available" if total[key] is None else f" {total[key]:z,.0f} kWh")
        for key in keys
    ]
    figures += [f"{key} {percent(total[key])}" for key in ("efficiency", "coverage") if total.get(key) is not None]
    return f"  {total['system']}: {', '.join(figures)}"
