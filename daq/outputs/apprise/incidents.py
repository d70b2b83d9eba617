"""Which incidents of a paging service are open. One ends when all the alarms that it told of have ended."""

from collections.abc import Mapping, Sequence
from hashlib import sha256

from daq.outputs.notifying.wording import Message

_MOST_REMEMBERED = 200
"""An alarm that is shelved or removed has no end, so the oldest incidents are forgotten."""
_MOST_CLOSED_AT_ONCE = 20
"""Each is a request, and all must fit into one time-out. The others go with the next message."""


def incident_of(message: Message) -> str:
    """A notice belongs to the incident of its alarm's raising. A digest is an incident of its own."""
    first = message.notices[0]
    identity = message.id if message.digest else repr([message.site.name, first.alarm, first.raised])
    return sha256(identity.encode()).hexdigest()[:32]


def after(message: Message, before: Mapping[str, Sequence[str]]) -> tuple[dict[str, list[str]], list[str]]:
    """The incidents that stay open, each with its standing alarms, and those to close once the message is sent."""
    cleared = {notice.alarm for notice in message.notices if notice.reason == "cleared"}
    incidents = {key: [alarm for alarm in alarms if alarm not in cleared] for key, alarms in before.items()}
    if all(notice.reason == "cleared" for notice in message.notices):
        incidents.pop(incident_of(message), None)  # The message itself closes it.
    else:
        last = {notice.alarm: notice.reason for notice in message.notices}
        incidents[incident_of(message)] = [alarm for alarm, reason in last.items() if reason != "cleared"]
    ended = [key for key, alarms in incidents.items() if not alarms][:_MOST_CLOSED_AT_ONCE]
    return dict([item for item in incidents.items() if item[0] not in ended][-_MOST_REMEMBERED:]), ended
