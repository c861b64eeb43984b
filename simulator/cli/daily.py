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
    parser.add_argument("--out", metavar="DIR", help="where its files go (default: reports/NAME-daily/DATE)")
    parser.add_argument("--language", choices=("en", "pt-BR"), help="in place of output.language")
    add_json(parser)


def daily(options: argparse.Namespace) -> None:
    scenario = load_scenario(options)
    sheet = simulator.daily(scenario, date=options.date, language=options.language, data=options.data)
    out = sheet.save(
        options.out or Path("reports", f"{folder_name(scenario.name)}-daily", str(sheet.books[0].risk.date))
    )
    print_readout(sheet, options)
    print(f"\n{out / 'daily.html'}", file=sys.stderr if options.json else sys.stdout)
