"""dihedge report"""

import argparse
from pathlib import Path

from simulator.cli.options import Commands, add_command


def register(commands: Commands) -> None:
    parser = add_command(commands, "report", report, "draw a run's reports again from its files")
    parser.add_argument("directory", metavar="RUN_DIR", help="where the run was written")
    parser.add_argument("--language", choices=("en", "pt-BR"), help="default: the scenario's")


def report(options: argparse.Namespace) -> None:
    from simulator.reporting.language import Language
    from simulator.reporting.report import RunReport
    from simulator.reporting.upgrade import up_to_date
    from simulator.results.directory import amending
    from simulator.runner.result import write_reports

    with amending(options.directory) as (tables, staging):
        language = Language(options.language) if options.language else None
        drawn = write_reports(RunReport(up_to_date(tables), language), staging)
    for name in drawn:
        print(f"Report: {Path(options.directory, name)}")
