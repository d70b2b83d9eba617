"""A program that checks one address, or sends one message to it. It reads JSON and answers in JSON.

It imports nothing of the daemon, so that it starts quickly. No answer holds a word of the address, of a reply or of a
library's message: any of them may be a secret.
"""

import json
import logging
import os
import re
import ssl
import sys
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from typing import Any
from unittest.mock import patch

import requests
from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType, OverflowMode
from apprise.conversion import convert_between
from apprise.plugins.pagerduty import NotifyPagerDuty

_AROUND_A_TITLE = 16
"""Characters of markup that Apprise may put between a title and its text."""


def answer(request: Mapping[str, Any]) -> dict[str, Any]:
    """`trouble` is empty if all went well. If an HTTP reply is the trouble, there are `status` and `retry_after`.

    `keeps_incidents` says that the service took the message's `incident`, and has closed those in `ended`.
    """
    # No icon, which each reader would fetch from the internet. No redirect, which turns a POST into a GET that works.
    asset = AppriseAsset(app_id="heliodaq", app_desc="heliodaq", app_url="", http_redirects=False)
    asset.image_url_mask = asset.image_url_logo = ""
    service: Any = Apprise.instantiate(request["url"], asset)
    if service is None:
        return {"trouble": "Apprise knows no such service, or the address lacks a part that the service needs"}
    service.retry = 0
    if len(service) != 1:
        # Apprise has one answer for all targets, so one that fails would have the others told again and again.
        return {"trouble": f"it names {len(service)} usable targets; give each topic, room or number its own recipient"}
    return _send(service, request) if "texts" in request else {"trouble": ""}


def _send(service: Any, request: Mapping[str, Any]) -> dict[str, Any]:
    service.socket_connect_timeout = service.socket_read_timeout = request["timeout"]
    service.overflow_mode = OverflowMode.TRUNCATE
    if keeps_incidents := isinstance(service, NotifyPagerDuty) and not service.dedup:
        # Otherwise each reminder, and even the end of an alarm, would open an incident.
        service.dedup, service.action = request["incident"], "map"
    title, texts = request["title"], request["texts"]
    text = next((text for text in texts if _fits(service, title, text)), texts[-1])
    outcomes: list[requests.Response | Exception] = []
    send = requests.Session.send

    def watched(session: requests.Session, *arguments: Any, **options: Any) -> requests.Response:
        try:
            outcomes.append(reply := send(session, *arguments, **options))
        except Exception as error:
            outcomes.append(error)
            raise
        return reply

    # Apprise says only whether it worked. What to do next depends on the reply.
    with patch.object(requests.Session, "send", watched):
        sent = service.notify(text, title, NotifyType(request["type"]), body_format=NotifyFormat.TEXT)
        for incident in request["ended"] if keeps_incidents else ():
            service.request_rate_per_sec = 0  # Apprise would pause for seconds between requests.
            service.dedup = incident
            sent = sent and service.notify(text, title, NotifyType.SUCCESS, body_format=NotifyFormat.TEXT)
    if sent:
        return {"trouble": "", "keeps_incidents": keeps_incidents}
    last = outcomes[-1] if outcomes else None
    if isinstance(last, Exception):
        return {"trouble": _explain(last)}
    trouble = {"trouble": f"{service.service_name} did not take the message"}
    if last is None or last.status_code < 300:
        return trouble
    return trouble | {"status": last.status_code, "retry_after": last.headers.get("Retry-After")}


def _fits(service: Any, title: str, text: str) -> bool:
    form = service.resolve_format(NotifyFormat.TEXT)
    if service.title_maxlen <= 0 or service.overflow_amalgamate_title:
        text = f"{title}\n{text}{'.' * _AROUND_A_TITLE}"
    few_lines = not service.body_max_line_count or text.count("\n") < service.body_max_line_count
    converted = convert_between(NotifyFormat.TEXT, form, text)  # type: ignore[no-untyped-call]
    return bool(few_lines and len(converted) <= service.body_maxlen)


def _explain(error: Exception) -> str:
    start = "the proxy: " if isinstance(error, requests.exceptions.ProxyError) else ""
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"the server's certificate is not trusted: {cause.verify_message}; see 'ca_file'"
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed: {cause.reason}"
        if isinstance(cause, TimeoutError):
            return f"{start}no answer in time"
        if isinstance(cause, OSError) and cause.errno:
            return start + (os.strerror(cause.errno) if cause.errno > 0 else str(cause.strerror))
        if refusal := re.match(r"Tunnel connection failed: (\d{3})", str(cause)):
            return f"{start}HTTP {refusal[1]}"
    return f"{start}no proper answer ({type(error).__name__})"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        # urllib3 wraps some errors without raising them.
        wrapped = (inner for inner in error.args if isinstance(inner, BaseException))
        error = next(wrapped, None) or error.__cause__ or error.__context__


if __name__ == "__main__":
    logging.disable()
    try:
        with redirect_stdout(sys.stderr):
            result = answer(json.load(sys.stdin))
    except Exception as error:
        result = {"trouble": f"Apprise failed: {type(error).__name__}"}
    json.dump(result, sys.stdout)
