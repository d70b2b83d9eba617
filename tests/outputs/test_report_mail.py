"""The reports that the daemon files, mailed to a real SMTP server."""

import pytest

from daq.core.times import HOUR
from daq.outputs.checks import output_mistakes
from daq.runtime.reporting import write_due_reports
from tests.support.mail import MailServer
from tests.support.outputs import HandScannedPlant
from tests.support.plants import plant_text, readings

FIELD = """
scan: 1h
systems:
  field: {kind: trough, aperture: 1000, axis: north-south, fluid: oil, dni: dni, flow: flow, inlet: cold, outlet: hot}
  turbine: {kind: power-block, heat: 400, gross: 100, net: 90}
fluids:
  oil: {cp: [2000], density: [800], range: [0, 400]}
"""


class ReportingPlant(HandScannedPlant):
    def __init__(self, folder, url, more="", to="boss@example.com"):
        keys = f"kind: report-mail, url: '{url}', starttls: false, from: daq@example.com, to: {to}"
        sections = f"{FIELD}notifications:\n  office: {{{keys}, reports: daily}}\n{more}"
        super().__init__(folder, plant_text(sections, dni="W/m2", flow="kg/s", cold="degC", hot="degC"))

    async def in_worker(self, function, *arguments):
        return function(*arguments)

    async def run_for(self, hours):
        """At 2 kg/s x 2 kJ/(kg K) x 100 K = 400 kW."""
        if hours:
            raw = readings(start=self.time + HOUR, every=HOUR, dni=[800] * hours, flow=2, cold=100, hot=200)
            raw, self.time = raw.select(self.engine.raw_tags), int(raw.times[-1])
            self.commit(raw, *self.engine.step(raw))
        assert await write_due_reports(self) == ""

    async def look(self):
        async with self.output("office") as output:
            return output


async def test_each_report_is_mailed_once_from_the_day_of_joining_and_again_when_revised(tmp_path):
    async with MailServer().running() as server:
        with ReportingPlant(tmp_path, server.url) as live:
            await live.run_for(12)
            await live.look()
            assert (live.folder / "reports/daily/2024-06-21.html").exists() and not server.mails

            await live.run_for(24)
            server.answer = "451 later"
            assert (await live.look()).trouble == "SMTP 451: later"
            server.answer = "250 OK"
            assert (await live.look()).online
            await live.look()
            (mail,) = server.mails
            assert mail["Subject"] == "[Test] Daily report: 2024-06-22"
            assert "field: energy 9,600 kWh" in mail.get_body().get_content()
            assert "net 2,160 kWh" in mail.get_body().get_content()
            page, table = mail.iter_attachments()
            assert page.get_content() == (live.folder / "reports/daily/2024-06-22.html").read_text("utf-8")
            assert table.get_filename() == "daily-2024-06-22.csv"

            live.act("log.remark", "", comment="Washed the mirrors", at=live.time - 12 * HOUR)
            await live.run_for(0)
            await live.look()
    assert server.mails[1]["Subject"] == "[Test] Daily report: 2024-06-22 (revised)"
    assert "Washed the mirrors" in next(server.mails[1].iter_attachments()).get_content()


@pytest.mark.parametrize(("more", "mistakes"), [("", 0), ("reports: {daily: false}", 1)])
def test_a_report_that_is_not_written_cannot_be_mailed(tmp_path, more, mistakes):
    with ReportingPlant(tmp_path, "smtp://127.0.0.1", more) as live:
        assert len(output_mistakes(live.engine)) == mistakes


async def test_a_greylisted_address_gets_its_reports_later_and_the_other_only_once(tmp_path):
    async with MailServer().running() as server:
        server.greylisted = {"owner@example.com"}
        with ReportingPlant(tmp_path, server.url, to="[boss@example.com, owner@example.com]") as live:
            await live.look()
            for hours in (12, 24):
                await live.run_for(hours)
                assert (await live.look()).trouble == "owner@example.com is deferred: SMTP 451: greylisted"
            server.greylisted = set()
            assert (await live.look()).online
            await live.look()
    assert server.recipients == [["boss@example.com"], ["boss@example.com"], ["owner@example.com"]]
    assert server.mails[2]["Subject"] == "[Test] Daily report: 2024-06-22, 2024-06-21"
    assert len(list(server.mails[2].iter_attachments())) == 4


async def test_a_report_that_is_too_large_goes_without_its_attachments(tmp_path):
    async with MailServer().running(data_size_limit=3000) as server:
        with ReportingPlant(tmp_path, server.url) as live:
            await live.look()
            await live.run_for(12)
            assert (await live.look()).online
    (mail,) = server.mails
    text = mail.get_body().get_content()
    assert "field: energy" in text and "Not attached: 2024-06-21" in text and not list(mail.iter_attachments())
