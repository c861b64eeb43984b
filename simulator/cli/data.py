"""dihedge data"""

import argparse
from datetime import date
from typing import TYPE_CHECKING, Any

from simulator.cli.options import Commands, add_command, add_data, add_json, data_path, day
from simulator.cli.output import print_json, print_table, print_warnings, progress_bar
from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.data.ingest.status import Finding, Status


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "data", help="import, fetch and inspect market data", description="Import, fetch and inspect market data."
    )
    subcommands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in (_add_import, _add_status, _add_fetch):
        add(subcommands)


# The table of each --series and, for the central bank's numbers, its unit.
_SERIES = {
    "cdi": ("cdi", None),
    "selic": ("selic", None),
    "12": ("cdi", "percent-daily"),
    "4389": ("cdi", "percent"),
    "11": ("selic", "percent-daily"),
    "1178": ("selic", "percent"),
}
_UNITS = ("decimal", "percent", "percent-daily", "decimal-daily", "factor-daily")
_SELIC_TARGET = "432"
_NOTES_SHOWN = 20


def _add_import(commands: Commands) -> None:
    parser = add_command(commands, "import", import_data, "merge downloads and spreadsheets into the data directory")
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file, zipped or not, a folder, or a pattern")
    add_data(parser)
    parser.add_argument("--replace", action="store_true", help="where values conflict, take the new one")
    parser.add_argument("--dry-run", action="store_true", help="show how each file would be read, and store nothing")
    hints = parser.add_argument_group("for files that do not say")
    hints.add_argument("--date", type=day, metavar="DAY", help="the trading day, as YYYY-MM-DD")
    hints.add_argument("--table", type=str.lower, metavar="NAME", help="the table, such as di1_settlements or idi_vols")
    hints.add_argument("--series", type=str.lower, help="cdi, selic, or the SGS number: 12, 4389, 11 or 1178")
    hints.add_argument("--unit", choices=_UNITS, help="of rates and vols")
    hints.add_argument("--decimal", choices=["comma", "point"], help="the decimal mark")
    hints.add_argument("--date-order", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    hints.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def import_data(options: argparse.Namespace) -> None:
    from simulator.data.ingest.importer import Described, import_files
    from simulator.data.reading import Hints

    _apply_series(options)
    hints = Hints(options.date, options.table, options.unit, options.decimal, options.date_order, options.sheet)
    directory = data_path(options)
    with progress_bar("reading") as progress:
        batch, report = import_files(options.files, directory, hints, options.replace, progress, options.dry_run)
    alike: dict[tuple[str, ...], list[Described]] = {}
    for reading in batch.readings:
        name = reading.name if options.dry_run else ""  # a dry run lists every file apart
        alike.setdefault((name, reading.format, *reading.columns), []).append(reading)
    for first, *others in alike.values():
        print(f"{first.format}: {f'{len(others) + 1:,} files' if others else first.name}")
        for line in first.columns + (first.tables if options.dry_run or (first.columns and not others) else []):
            print(f"  {line}")
    print(report if report.tables else "The files hold no rows to import.")
    if options.dry_run:
        print("This was a dry run: nothing was stored.")
    notes = batch.notes
    if len(notes) > _NOTES_SHOWN and not options.dry_run:
        notes = [*notes[:_NOTES_SHOWN], f"and {len(notes) - _NOTES_SHOWN:,} more notes; --dry-run lists all"]
    print_warnings(notes)


def _apply_series(options: argparse.Namespace) -> None:
    """Check --table, and turn --series into the --table and --unit that it stands for."""
    from simulator.data.schemas import SCHEMAS

    if options.table is not None and options.table not in SCHEMAS:
        raise InputError(f"--table {options.table}: there is no such table; choose from {', '.join(SCHEMAS)}")
    if options.series is None:
        return
    if options.series not in _SERIES:
        problem = "is the Selic target, not a rate that accrues" if options.series == _SELIC_TARGET else "is not known"
        raise InputError(f"--series {options.series} {problem}; choose from {', '.join(_SERIES)}")
    for flag, meant in zip(("table", "unit"), _SERIES[options.series], strict=True):
        given = getattr(options, flag)
        if meant and given and given != meant:
            raise InputError(f"--series {options.series} means --{flag} {meant}, not {given}; leave out one of them")
        setattr(options, flag, meant or given)


_MOST_SHOWN = 5
_TITLES = {
    "gap": "Gaps",
    "stale": "Stale prices",
    "outlier": "Outliers",
    "curve_move": "Large moves of the whole curve",
    "pu_mismatch": "PUs that disagree with their rates",
}


def _add_status(commands: Commands) -> None:
    parser = add_command(commands, "status", status, "show the data's coverage, gaps and suspect prices")
    add_data(parser)
    add_json(parser)


def status(options: argparse.Namespace) -> None:
    from dataclasses import asdict

    from simulator.data import DataDirectory
    from simulator.data.ingest.status import data_status

    summary = data_status(DataDirectory(data_path(options)))
    if options.json:
        print_json(asdict(summary, dict_factory=_with_iso_dates))
    elif summary.tables:
        _print(summary)
    elif not summary.unreadable:
        print(f"There is no market data in {summary.directory}. Add some with `dihedge data import` or `data fetch`.")
    if summary.unreadable:
        raise InputError("\n".join(dict.fromkeys(summary.unreadable.values())))


def _with_iso_dates(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in fields}


def _print(summary: "Status") -> None:
    print(f"{summary.directory}\n")
    print_table(
        ["table", "first", "last", "dates", "rows"],
        [[held.table, str(held.first), str(held.last), f"{held.dates:,}", f"{held.rows:,}"] for held in summary.tables],
        names=3,
    )
    if summary.absent:
        print(f"Absent: {', '.join(summary.absent)}")
    for kind, title in _TITLES.items():
        findings = [finding for finding in summary.findings if finding.kind == kind]
        more = f" (the {_MOST_SHOWN} largest; --json lists all)" if len(findings) > _MOST_SHOWN else ""
        print(f"\n{title}: {f'{len(findings):,}' if findings else 'none'}{more}")
        largest = sorted(findings, key=lambda finding: -abs(finding.size))[:_MOST_SHOWN]
        for finding in sorted(largest, key=lambda finding: finding.first):
            print(f"  {_line(finding)}")


def _line(finding: "Finding") -> str:
    when = f"{finding.first}" if finding.first == finding.last else f"{finding.first} to {finding.last}"
    return f"{when}  {finding.ticker or finding.table}: {finding.detail}"


_SGS_URL = "https://api.bcb.gov.br/dados/serie"
_FIRST_DAY = date(1994, 7, 4)  # the real's first banking day
_LONGEST_TIMEOUT = 3600


def _add_fetch(commands: Commands) -> None:
    parser = add_command(commands, "fetch", fetch, "download the CDI and Selic, and DI1 prices")
    add = parser.add_argument
    add("--from", dest="first", type=day, default=_FIRST_DAY, metavar="DAY", help="first day (default: %(default)s)")
    add("--to", dest="last", type=day, metavar="DAY", help="last day (default: today)")
    add("--di1", action="store_true", help="DI1 settlements from 2018, through the PYield library (the di1 extra)")
    add("--di1-url", metavar="URL", help="a DI1 file to download and import, with all its dates")
    add("--sgs-url", default=_SGS_URL, metavar="URL", help="the SGS service's base URL (default: %(default)s)")
    add("--timeout", type=float, default=30.0, metavar="SECONDS", help="the longest silence (default: %(default)g)")
    add("--replace", action="store_true", help="fetch the whole period again; where values conflict, take the new one")
    add_data(parser)


def fetch(options: argparse.Namespace) -> None:
    from simulator.data.ingest.fetch import fetch_di1, fetch_di1_history, fetch_overnight

    last = min(options.last or date.max, date.today())
    _check(options, last)
    directory = data_path(options)
    report, warnings, faults = fetch_overnight(
        directory, options.first, last, options.sgs_url, options.timeout, options.replace
    )
    if report.tables or not faults:
        print(report if report.tables else f"No new CDI or Selic from {options.first} to {last}.")
    print_warnings(warnings)
    try:
        if options.di1:
            report, warnings = fetch_di1_history(directory, options.first, last, options.replace)
            print(report if report.tables else f"No new DI1 prices from {options.first} to {last}.")
            print_warnings(warnings)
        if options.di1_url is not None:
            report, warnings = fetch_di1(directory, options.di1_url, options.timeout, options.replace)
            print(report)
            print_warnings(warnings)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n  ".join(["not everything was fetched; what came is stored:", *faults]))


def _check(options: argparse.Namespace, last: date) -> None:
    from simulator.data.ingest.download import check_url
    from simulator.data.ingest.fetch import pyield_futures

    if options.first > last:
        raise InputError(f"--from {options.first} is after the last day to fetch, {last}; give an earlier day")
    if not 0 < options.timeout <= _LONGEST_TIMEOUT:
        raise InputError(f"--timeout {options.timeout:g} is out of range; give seconds, over 0 to {_LONGEST_TIMEOUT}")
    check_url(options.sgs_url, "--sgs-url")
    if "?" in options.sgs_url or "bcdata.sgs" in options.sgs_url:
        raise InputError(f"--sgs-url names a series or a query; give only the base, as in {_SGS_URL}")
    if options.di1_url is not None:
        check_url(options.di1_url, "--di1-url")
    if options.di1:
        pyield_futures()
