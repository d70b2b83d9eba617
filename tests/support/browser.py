"""Real Chromium on the dashboard."""

import json
import re
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from tests.support.environment import program

WIDE, NARROW = {"width": 1440, "height": 900}, {"width": 360, "height": 740}
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_PATIENCE_MS = 60_000


@contextmanager
def chromium():
    """Playwright runs an event loop in this thread meanwhile, so keep it for one module at most."""
    expect.set_options(timeout=_PATIENCE_MS)
    path = program("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser:
        yield browser


class Dashboard:
    """One open page. `problems` gathers console errors, uncaught errors and requests to anything but the daemon."""

    def __init__(self, page, url):
        self.page, self.url, self.problems = page, url, []
        page.set_default_timeout(_PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("request", lambda request: self._check(request.url))
        page.on("websocket", lambda socket: self._check(socket.url))

    def _check(self, url):
        if not url.startswith("data:") and urlsplit(url).netloc != urlsplit(self.url).netloc:
            self.problems.append(f"a request to {url}")

    def open(self, view=""):
        self.page.goto(f"{self.url}/#/{view}")
        return self.page

    def settle(self):
        """Waits until the page is live and nothing on it is loading."""
        expect(self.page.locator('[data-connection="live"] main h1')).to_be_visible()
        expect(self.page.locator('.loading, [aria-busy="true"]')).to_have_count(0)

    def value(self, tag):
        return self.page.locator(f'.value[data-tag="{tag}"]').first

    def button(self, name):
        return self.page.get_by_role("main").get_by_role("button", name=name, exact=True)

    def confirm(self, verb, fields):
        """Fills in the open dialog by the labels of its fields, and sends it."""
        dialog = self.page.get_by_role("dialog")
        for label, text in fields.items():
            dialog.get_by_label(label).fill(text)
        dialog.get_by_role("button", name=verb, exact=True).click()
        expect(dialog).to_have_count(0)

    def forgive(self, *texts):
        """Chromium logs every refused or failed request, also those that a test brings about."""
        self.problems[:] = [problem for problem in self.problems if not any(text in problem for text in texts)]


@contextmanager
def dashboard(browser, url, **options):
    """Fails at the end if there was any problem. The browser's own zone is one that no test's site has."""
    usual = {"viewport": WIDE, "timezone_id": "Pacific/Chatham", "reduced_motion": "reduce"}
    with browser.new_context(**usual | options) as context:
        opened = Dashboard(context.new_page(), url)
        yield opened
        assert not opened.problems, opened.problems


def tamper(page, change):
    """Each pushed message passes through `change`, which may alter it."""

    def relay(socket):
        def pass_on(text):
            change(message := json.loads(text))
            socket.send(json.dumps(message))

        socket.connect_to_server().on_message(pass_on)

    page.route_web_socket(re.compile("/stream"), relay)
