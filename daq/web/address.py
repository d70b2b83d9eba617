"""The note that a daemon leaves in its history folder, so that commands can find it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from daq.core.errors import InputError

FILE_NAME = "daemon.json"
INSTANCE_HEADER = "Daq-Instance"
"""A note outlives a daemon that was killed. With this header, another daemon on that port refuses the request."""


@dataclass(frozen=True)
class Address:
    url: str
    instance: str
    certificate: str | None = None
    """The server's certificate, as PEM."""


def leave_address(folder: Path, address: Address) -> None:
    draft = folder / f"{FILE_NAME}.new"
    draft.write_text(json.dumps({"version": 1, **asdict(address)}) + "\n")
    draft.replace(folder / FILE_NAME)


def read_address(folder: Path) -> Address:
    path = folder / FILE_NAME
    try:
        note = json.loads(path.read_bytes())
        return Address(str(note["url"]), str(note["instance"]), note.get("certificate"))
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"no daemon is running on {folder}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; give the daemon's address with --url") from None
