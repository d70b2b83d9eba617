"""Mails the daily and monthly reports that the daemon has written, and those that it has written again."""

import asyncio
import json
from collections.abc import Mapping, Sequence
from email.mime.multipart import MIMEMultipart
from email.mime.text import MIMEText
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from daq.analysis.period import Period
from daq.config.plant import Plant
from daq.live import WRITTEN_REPORTS, LivePlant
from daq.outputs.base import wait_for
from daq.outputs.mail.sending import Mail, send_mail
from daq.outputs.mail.settings import ReportMailSettings
from daq.outputs.notifying.notifier import RECIPIENT_KEY, Recipient
from daq.outputs.notifying.outbox import Outbox, Receipt, Rejected
from daq.outputs.notifying.wording import Message
from daq.reports.frame.wording import percent
from daq.reports.summary.filing import FOLDER
from daq.reports.summary.schedule import LENGTHS

_LOOK_SECONDS = 30
_MOST_ATTACHED = 7


class _Report(NamedTuple):
    key: str
    basis: object
    """What it was made from."""
    revised: bool


def _latest(reports: list[_Report]) -> list[_Report]:
    return list({report.key: report for report in reports}.values())


class ReportMailer(Recipient):
    longest_pause = 600.0

    def __init__(self, name: str, settings: ReportMailSettings) -> None:
        super().__init__(name, settings)
        self._settings, self._key = settings, f"{RECIPIENT_KEY}{name}.reports"
        self._state: dict[str, Any] | None = None
        """`first` is the first period to send of each report, and `sent` is what each sent report was made from."""
        self._outboxes: dict[str, Outbox[_Report]] = {}

    async def send_test(self, plant: Plant, now: int) -> Receipt:
        message = Message.test(plant.site, self.name, "low", now)
        mail = Mail(MIMEText(message.text(), "plain", "utf-8"), message.subject, message.id, now)
        return await send_mail(plant, self._settings, mail, self._settings.to)

    async def serve(self, live: LivePlant) -> None:
        self._state = state = self._state or await asyncio.to_thread(live.store.get, self._key, {"sent": {}})
        zone, first = live.engine.plant.site.timezone, state.get("first", {})
        state["first"] = {
            report: first.get(report) or Period.around(live.now(), LENGTHS[report], zone).name
            for report in self._settings.reports
        }
        for report in state["first"].keys() - self._outboxes.keys():
            saved = state.get("owed", {}).get(report, {})
            owed = {to: [_Report(*fields) for fields in reports] for to, reports in saved.items()}
            self._outboxes[report] = Outbox(self._settings.to, _latest, owed)
        await self._save(live, state)
        while True:
            self.wake.clear()
            written = (await asyncio.to_thread(live.store.get, WRITTEN_REPORTS, {})).get("written", {})
            for report, first in state["first"].items():
                due = [
                    _Report(key, basis, key in state["sent"])
                    for key, basis in written.items()
                    if key.startswith(report) and key >= f"{report}/{first}" and state["sent"].get(key) != basis
                ]
                await self._deliver(live, state, report, due)
            self.settle()
            await wait_for(self.wake, _LOOK_SECONDS)

    async def _deliver(self, live: LivePlant, state: dict[str, Any], report: str, due: list[_Report]) -> None:
        outbox, post = self._outboxes[report], partial(self._post, live, report)
        if outbox.is_due(live.now()):
            self._report_health(await outbox.catch_up(post, live.now()), report)
            await self._save(live, state)
        if due:
            try:
                refusal = await outbox.send(due, post, live.now())
            except Rejected as error:  # Sending it again, with later reports added, would hold those back too.
                refusal = str(error)
            self._report_health(refusal, report)
            state["sent"] |= {key: basis for key, basis, _ in due}
            await self._save(live, state)

    def _report_health(self, refusal: str, report: str) -> None:
        self.account_for(refusal, max(outbox.trouble for outbox in self._outboxes.values()), f"{report} report")

    async def _save(self, live: LivePlant, state: dict[str, Any]) -> None:
        state["owed"] = {
            report: {to: list(map(list, reports)) for to, reports in outbox.owed.items()}
            for report, outbox in self._outboxes.items()
        }
        await asyncio.to_thread(live.store.set, self._key, state)

    async def _post(self, live: LivePlant, report: str, due: list[_Report], addresses: Sequence[str]) -> Receipt:
        plant, revised = live.engine.plant, {key for key, _, revised in due if revised}
        keys, site = sorted((key for key, _, _ in due), reverse=True), plant.site.name
        periods = ", ".join(Path(key).name + " (revised)" * (key in revised) for key in keys[:3])
        subject = f"[{site}] {report.capitalize()} report: {periods}" + f" and {len(keys) - 3} more" * (len(keys) > 3)
        bases = sorted((key, basis) for key, basis, _ in due)
        identity = sha256(repr([site, self.name, bases]).encode()).hexdigest()[:32]

        async def send(attach: bool) -> Receipt:
            body = await asyncio.to_thread(_compose, live.folder / FOLDER, keys, revised, attach)
            return await send_mail(plant, self._settings, Mail(body, subject, identity, live.now()), addresses)

        try:
            return await send(attach=True)
        except Rejected:  # Servers limit a mail's size, and some bar pages as attachments.
            return await send(attach=False)


def _compose(folder: Path, keys: Sequence[str], revised: set[str], attach: bool) -> MIMEMultipart:
    lines, attachments, left_out = [], [], list(keys[_MOST_ATTACHED:])
    for key in keys[:_MOST_ATTACHED]:
        try:
            files = {ending: (folder / f"{key}.{ending}").read_text("utf-8") for ending in ("json", "html", "csv")}
        except FileNotFoundError:
            left_out.append(key)
            continue
        note = ": revised, since the logbook or the history has changed" * (key in revised)
        lines += [Path(key).name + note, *map(_total_line, json.loads(files.pop("json"))["totals"]), ""]
        if not attach:
            left_out.append(key)
            continue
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
