"""Record the offset between the inlet and outlet sensors while both are at one temperature.

By default it takes the last 10 minutes. The offset appears in the next 90 days' test reports. It is not applied:
to correct it, give a sensor a calibration before the test starts.
"""

from argparse import ArgumentParser, Namespace

from daq.analysis.period import Period
from daq.cli.arguments import add_period, period
from daq.cli.client import Client, add_author, add_connection, author
from daq.cli.commands.accept._marking import offline
from daq.methods.acceptance.analysis.setup import system_under_test
from daq.methods.acceptance.analysis.zero import USUAL_LENGTH, ZERO_CHECK, measure_offset


def add_arguments(parser: ArgumentParser) -> None:
    add_connection(parser)
    add_period(parser)
    parser.add_argument("--system", metavar="NAME", help="the system or subfield; by default the plan's")
    add_author(parser, "how the sensors were brought to one temperature")


def run(args: Namespace) -> int:
    with offline(args) as alone:
        if alone:
            history, zone = alone.writer.history, alone.engine.plant.site.timezone
            system, (start, end) = system_under_test(alone.engine, args.system), period(args, zone)
            end = end or history.last_time() or 0
            found = measure_offset(history, system, Period(start or end - USUAL_LENGTH, end, zone))
            alone.act(ZERO_CHECK, system.name, args, lambda: found)
        else:
            body = author(args) | {"start": args.start, "end": args.end, "system": args.system}
            found = Client.of(args).post("zero-checks", body)
    print(
        f"the outlet reads {found['offset']:+.3f} +/- {found['u95']:.3f} K against the inlet, "
        f"at {found['temperature']:.1f} degC over {found['samples']} samples"
    )
    return 0
