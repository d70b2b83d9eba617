"""What passes over the push stream."""

from collections import Counter
from typing import Literal, cast

from pydantic import Field

from daq.core.alarms import AWAITING_ACKNOWLEDGEMENT, IN_ALARM, PRIORITIES, STATES, AlarmState, AlarmStatus, Priority
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.web.shapes import JournalEntry, RequestModel, Shape, Stamp
from daq.web.tag_index import TagSummary
from daq.web.values import Level

MOST_ALARMS, MOST_EVENTS, MOST_CAUSES, MOST_TAGS = 500, 200, 200, 20_000


class Subscription(RequestModel):
    """What a client sends. It replaces the one before."""

    subscribe: list[str] = Field(max_length=MOST_TAGS)
    """Tags and patterns."""


class Alarm(Shape):
    name: str
    state: AlarmState
    priority: Priority
    description: str
    action: str
    """What the operator should do."""
    kind: str
    since: Stamp | None
    """When it entered this state."""
    raised: Stamp | None
    """When it last called the operator."""
    value: float | None
    """The value at that time."""
    unit: str
    active: bool
    """The condition holds, or held when it was last known."""
    unknown: bool
    """The condition cannot be judged now."""
    latched: bool
    """The condition has gone, and the alarm waits for a reset."""
    shelved_until: Stamp | None
    by: str
    comment: str
    tags: list[str]
    groups: list[str]
    longest_shelf_seconds: float
    """0 if it may not be shelved."""


def alarm_json(status: AlarmStatus) -> Alarm:
    return cast(Alarm, status.as_json())


class BeatMessage(Shape):
    """Sent at once, and then every second whatever the scan. Without it for a few seconds, the daemon is lost."""

    type: Literal["beat"]
    time: Stamp
    scanning: bool
    recorded: bool
    """This is `daq view`: nothing is polled, and `time` stands at the history's last row."""
    revision: str
    troubles: dict[str, str]


class SubscribedMessage(Shape):
    """Answers a subscription, and comes again after a reload. It sets the order of the lists in `values`."""

    type: Literal["subscribed"]
    tags: list[TagSummary]
    unknown: list[str]
    """Names and patterns that fit no tag."""


class ValuesMessage(Shape):
    """Sent after `subscribed`, and after each scan, but at most five times a second."""

    type: Literal["values"]
    time: Stamp
    values: list[float | None]
    quality: list[Level]
    reasons: list[str | None]
    causes: dict[str, str]
    """Why points have no reading, by tag; for the first 200 that are bad."""
    texts: dict[str, str]
    """What the text points say, by tag."""


class AlarmsMessage(Shape):
    """Sent at once, and whenever it changes."""

    type: Literal["alarms"]
    alarms: list[Alarm]
    """The 500 most urgent of those that are not normal."""
    total: int
    states: dict[str, int]
    """How many are in each state but `normal`."""
    priorities: dict[str, int]
    """How many of each priority are in alarm, or wait to be acknowledged."""


def alarms_message(engine: Engine) -> AlarmsMessage:
    statuses = alarm_statuses(engine, only_abnormal=True)
    states = Counter(status.state for status in statuses)
    calling = Counter(status.priority for status in statuses if status.state in (*IN_ALARM, *AWAITING_ACKNOWLEDGEMENT))
    return AlarmsMessage(
        type="alarms",
        alarms=[alarm_json(status) for status in statuses[:MOST_ALARMS]],
        total=len(statuses),
        states={state: states[state] for state in STATES if state != "normal"},
        priorities={priority: calling[priority] for priority in PRIORITIES},
    )


class EventsMessage(Shape):
    """New events and actions, oldest first."""

    type: Literal["events"]
    events: list[JournalEntry]
    missed: int
    """How many were left out, in a flood or for a slow client. The journal has them."""


class ReloadMessage(Shape):
    """The plant file was reloaded: fetch the plant's description again."""

    type: Literal["reload"]
    revision: str


class ErrorMessage(Shape):
    """The client's last message was refused."""

    type: Literal["error"]
    error: str


Message = BeatMessage | SubscribedMessage | ValuesMessage | AlarmsMessage | EventsMessage | ReloadMessage | ErrorMessage
