"""A solar network's own format as comma-separated text, through pvlib's readers."""

import re
from pathlib import Path

from daq.tables.problems import refusal

_UNITS = {r"(ghi|dni|dhi)(_\d)?": "W/m2", r"temp_air(_\d)?": "degC", r"wind_speed(_\d)?": "m/s", "pressure": "hPa"}


def network_as_text(file: str, network: str) -> bytes:
    from pvlib import iotools

    try:
        # pvlib would take a name that starts with "ftp" for an address.
        found = getattr(iotools, f"read_{network}")(str(Path(file).absolute()))
        frame = found[0] if isinstance(found, tuple) else found
        flags = [name for name in frame if name.endswith("_flag")]
        for flag in flags if network == "surfrad" else ():
            frame.loc[frame[flag] > 0, flag.removesuffix("_flag")] = None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise refusal(file, 0, f"not a file of the network {network} ({error})") from None
    names = {name: f"{name} [{unit}]" for name in frame for like, unit in _UNITS.items() if re.fullmatch(like, name)}
    return bytes(frame.drop(columns=flags).rename(columns=names).to_csv(index_label="time").encode())
