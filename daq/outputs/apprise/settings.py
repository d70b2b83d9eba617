"""The keys of a notification of the kind `apprise`."""

from typing import Literal

from daq.config.base import Secret
from daq.config.notifications import RecipientRules
from daq.config.outputs import Proxy


class AppriseSettings(RecipientRules, Proxy):
    kind: Literal["apprise"]
    """Sends to a chat, push or paging service, such as ntfy, Teams, Slack, Telegram or PagerDuty."""
    url_secret: Secret
    """The service's address as Apprise writes it, such as `ntfys://host/topic`. Best written as `${VARIABLE}`."""

    @property
    def has_secret_address(self) -> bool:
        return True
