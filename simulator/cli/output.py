"""Printing: results on stdout, and progress and warnings on stderr."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import simulator

_STEP = 0.005  # the least progress worth drawing


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def number(value: float | None, pattern: str = ",.2f") -> str:
    return "" if value is None else format(value, "z" + pattern)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1, title: str = "") -> None:
    """Print cells that are already text. The first `names` columns are aligned left, and the rest right."""
    import pandas as pd
    from rich.console import Console

    from simulator.reporting import terminal
    from simulator.reporting.columns import Column
    from simulator.reporting.document import Table
    from simulator.reporting.language import Language

    columns = [Column(name, name, decimals=None if place < names else 0) for place, name in enumerate(header)]
    terminal.print_table(Table("", pd.DataFrame(rows, columns=header), columns, title), Language(), Console())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Yields a function that takes each share of the work as it is done; None when stderr is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=1.0)
        done = shown = 0.0

        def advance(share: float) -> None:
            nonlocal done, shown
            done += share
            if done - shown >= _STEP:
                shown = done
                bar.update(task, completed=done)

        yield advance


def call(function: str, options: argparse.Namespace, **more: Any) -> "simulator.Readout":
    """A public function, with a command's flags as its keywords."""
    flags = {name: value for name, value in vars(options).items() if value is not None} | more
    return getattr(simulator, function)(**{name: flags[name] for name in flags if name not in ("command", "json")})


def print_result(result: "simulator.Readout | simulator.Result") -> None:
    """Print the tables on stdout, and the warnings on stderr."""
    from rich.console import Console

    from simulator.reporting.terminal import print_document

    document = result.document("terminal")
    print_document(document, Console())
    print_warnings(document.warnings)


def print_readout(readout: "simulator.Readout", options: argparse.Namespace) -> None:
    if options.json:
        print_json(readout.json)
        print_warnings(readout.warnings)
    else:
        print_result(readout)


def show(function: str, options: argparse.Namespace, **more: Any) -> None:
    print_readout(call(function, options, **more), options)
