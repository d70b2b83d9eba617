"""Report every mistake in a plant file, with its line. It connects to nothing."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from daq.cli.arguments import add_plant
from daq.config.base import SECRET_KEY, SecretText, Where
from daq.engine.engine import Engine
from daq.engine.facts import NOTES
from daq.outputs.checks import address_mistakes, output_mistakes
from daq.runtime.plants import read_plant
from daq.web.listening import load_tls


def add_arguments(parser: ArgumentParser) -> None:
    add_plant(parser)
    parser.add_argument("--tags", action="store_true", help="also list every tag with its unit and meaning")


def run(args: Namespace) -> int:
    engine = Engine(read_plant(args.plant))
    plant = engine.plant
    plant.refuse_mistakes([*output_mistakes(engine), *address_mistakes(plant)])
    load_tls(plant)
    # Only a note: files are often checked away from the plant, where its secrets are not.
    for where, variable in _unset_variables(plant.tree, ()):
        print(plant.mistake(where, f"note: daq run will need the environment variable {variable}"), file=sys.stderr)
    for note in engine.facts[NOTES]:
        print(note, file=sys.stderr)
    if args.tags:
        width = max(map(len, engine.tags))
        for info in engine.infos.values():
            print(f"{info.name:{width}}  {info.unit:9}  {info.description}".rstrip())
    counts = {
        "source": len(plant.sources),
        "point": sum(not point.diagnostic for point in plant.points),
        "system": len(plant.settings.systems),
        "alarm": len(plant.settings.alarms),
        "tag": len(engine.tags),
    }
    print(f"{args.plant}: no mistakes ({', '.join(f'{n} {noun}' + 's' * (n != 1) for noun, n in counts.items())})")
    return 0


def _unset_variables(node: object, where: Where) -> Iterator[tuple[Where, str]]:
    if isinstance(node, str) and SECRET_KEY.search(str(where[-1])):
        yield from ((where, variable) for variable in SecretText(node).unset())
    elif isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _unset_variables(child, (*where, step))
