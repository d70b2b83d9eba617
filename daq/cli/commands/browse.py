"""List an OPC UA server's variables, or the Modbus units that answer on one link, as text for a plant file.

Paste the output under `sources:`. It only reads, and only at the address given.

Modbus options:  units=1-247  timeout=200ms  address=0  echo=false
OPC UA options:  name, start, depth, limit, and the connection keys of a source, such as security and username

Examples:
  daq browse opc.tcp://127.0.0.1:4840 start='nsu=urn:plant;s=Field' depth=3
  daq browse opc.tcp://127.0.0.1:4840 username=reader 'password=${PLC_PASSWORD}'
  daq browse 'serial:///dev/ttyUSB0?baud=19200&parity=E' units=1-20
"""

import asyncio
import textwrap
from argparse import ArgumentParser, Namespace

from daq.config.sources import driver_names, load_driver
from daq.core.driver import Browser
from daq.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("url", metavar="URL", help="as a source's url")
    parser.add_argument("options", metavar="KEY=VALUE", nargs="*", help="see above")


def run(args: Namespace) -> int:
    if any("=" not in option for option in args.options):
        raise InputError("write each option as KEY=VALUE; daq browse --help lists them")
    drivers = [driver for driver in map(load_driver, driver_names()) if isinstance(driver, Browser)]
    browsers = {scheme: driver for driver in drivers for scheme in driver.schemes}
    scheme = args.url.partition("://")[0].lower()
    if scheme not in browsers:
        raise InputError(f"the address must start with {', '.join(f'{known}://' for known in browsers)}")
    text = asyncio.run(browsers[scheme].browse(args.url, dict(option.split("=", 1) for option in args.options)))
    print(textwrap.indent(textwrap.dedent(text), "  ").rstrip())
    return 0
