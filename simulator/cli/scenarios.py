"""dihedge scenarios"""

import argparse
import sys
from pathlib import Path

from simulator.cli.options import Commands, add_command
from simulator.cli.output import print_table
from simulator.errors import InputError


def register(commands: Commands) -> None:
    parser = add_command(commands, "scenarios", scenarios, "list the shipped scenarios, or print one to start from")
    parser.add_argument("name", nargs="?", metavar="NAME")


def scenarios(options: argparse.Namespace) -> None:
    from simulator.scenario.file import named_file, read_toml, shipped_file, shipped_scenarios
    from simulator.spec import suggestion

    shipped = shipped_scenarios()
    if options.name is None:
        rows = [[name, read_toml(path)["description"]] for name, path in shipped.items()]
        print_table(["name", "what it shows"], rows, names=2)
    elif options.name in shipped:
        _print_file(shipped[options.name])
        scenario = read_toml(shipped[options.name])
        for name in dict.fromkeys(map(named_file, scenario.get("trades", []) + scenario.get("strategies", []))):
            if name:
                print(f"It reads {name}. To edit that: dihedge scenarios {name} > {name}", file=sys.stderr)
    elif file := shipped_file(options.name):
        _print_file(file)
    else:
        raise InputError(f"there is no shipped scenario '{options.name}'; {suggestion(options.name, shipped)}")


def _print_file(file: Path) -> None:
    """Shipped files are in ASCII, since `>` in Windows PowerShell reads a program's output in another code page."""
    sys.stdout.write(file.read_text(encoding="ascii"))
