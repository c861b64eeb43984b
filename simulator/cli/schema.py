"""dihedge schema"""

import argparse

from simulator.cli.options import Commands, add_command
from simulator.cli.output import print_json


def register(commands: Commands) -> None:
    add_command(commands, "schema", schema, "print a JSON Schema of the scenario file, for editors")


def schema(options: argparse.Namespace) -> None:
    from simulator.scenario.schema import scenario_schema

    print_json(scenario_schema())
