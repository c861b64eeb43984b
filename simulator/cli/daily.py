"""dihedge daily"""

import argparse
import sys
from pathlib import Path

import simulator
from simulator.cli.options import Commands, add_command, add_json, add_scenario, folder_name, load_scenario
from simulator.cli.output import print_readout


def register(commands: Commands) -> None:
    parser = add_command(commands, "daily", daily, "the morning sheet: P&L, risk, VaR, stress and the ticket")
    add_scenario(parser)
    parser.add_argument("--date", metavar="DAY", help="the session (default: the data's last)")
    parser.add_argument("--out", metavar="DIR", help="where its files go (default: reports/NAME-daily)")
    parser.add_argument("--language", choices=("en", "pt-BR"), help="in place of output.language")
    add_json(parser)


def daily(options: argparse.Namespace) -> None:
    scenario = load_scenario(options)
    out = Path(options.out or Path("reports", f"{folder_name(scenario.name)}-daily"))
    sheet = simulator.daily(scenario, date=options.date, out=out, language=options.language, data=options.data)
    if not options.json:
        print(f"{sheet.title}\n")
    print_readout(sheet, options)
    print(f"\n{out / 'daily.html'}", file=sys.stderr if options.json else sys.stdout)
