"""Makes outputs from their settings. Each kind's libraries load only when it is in use."""

from collections.abc import Collection
from importlib import import_module

from daq.config.base import SecretText
from daq.config.notifications import NotificationSettings, ReceiverRules
from daq.config.outputs import OutputSettings
from daq.core.errors import InputError
from daq.history import Store
from daq.live import Output

RECEIVER_KEY = "notifications."
"""With a receiver's name: where the store keeps what it has been told."""

_MODULES = {
    "influxdb": "influx.output",
    "mqtt": "publishing.mqtt",
    "opcua": "publishing.opcua",
    "webhook": "notifying.webhook",
    "email": "notifying.mail",
}


def create_output(name: str, settings: OutputSettings | NotificationSettings) -> Output:
    """Connects to nothing. Raises `InputError` for a secret that is unset or unusable.

    Loading a kind's libraries can take seconds: while scans run, call it in a thread.
    """
    section = "notifications" if isinstance(settings, ReceiverRules) else "outputs"
    try:
        for _, value in settings:
            if isinstance(value, SecretText):
                value.reveal()
        output: Output = import_module(f"daq.outputs.{_MODULES[settings.kind]}").create(name, settings)
    except InputError as error:
        raise InputError(f"{section}.{name}: {error}") from None
    return output


def forget_receivers(store: Store, configured: Collection[str]) -> None:
    """So that one that returns to the plant file starts from then. It waits for the disk."""
    for key in store.all():
        if key.startswith(RECEIVER_KEY) and key.removeprefix(RECEIVER_KEY) not in configured:
            store.delete(key)
