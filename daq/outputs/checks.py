"""Mistakes in outputs and notifications that show only beside the rest of the plant."""

from collections.abc import Iterator

from daq.config.base import SecretText
from daq.config.plant import Plant
from daq.core.errors import InputError, Mistake, suggest
from daq.engine.engine import Engine
from daq.outputs.kinds import create_output
from daq.outputs.selection import Selection


def output_mistakes(engine: Engine) -> list[Mistake]:
    """Patterns that select nothing, and files that are missing."""
    return list(_mistakes(engine))


def address_mistakes(plant: Plant) -> Iterator[Mistake]:
    """Secret addresses that the daemon would refuse at its start. Those with an unset variable are passed over."""
    for name, settings in plant.settings.notifications.items():
        secrets = [value for _, value in settings if isinstance(value, SecretText)]
        if settings.has_secret_address and not any(secret.unset() for secret in secrets):
            try:
                create_output(plant, name)
            except InputError as error:
                yield plant.mistake(("notifications", name), str(error).removeprefix(f"notifications.{name}: "))


def _mistakes(engine: Engine) -> Iterator[Mistake]:
    plant = engine.plant
    for section in ("outputs", "notifications"):
        for name, settings in getattr(plant.settings, section).items():
            for report in settings.needed_reports:
                if not getattr(plant.settings.reports, report):
                    message = f"the {report} report is not written; see 'reports.{report}'"
                    yield plant.mistake((section, name, "reports"), message)
            for key, given in settings:
                where = (section, name, key)
                if key in settings.file_keys and given and not (plant.path.parent / given).exists():
                    yield plant.mistake(where, f"'{given}' does not exist")
                for pattern in given if key in ("tags", "alarms") and given and given != ["*"] else ():
                    selection = Selection([pattern])
                    if key == "tags" and not any(tag in selection for tag in engine.tags):
                        yield plant.mistake(where, f"no tag fits '{pattern}'{suggest(pattern, engine.tags)}")
                    elif key == "alarms" and not selection.alarms(engine):
                        hint = suggest(pattern, Selection(["*"]).alarms(engine))
                        yield plant.mistake(where, f"no alarm fits '{pattern}'{hint}")
