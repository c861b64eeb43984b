"""Printing: results on stdout, and progress and warnings on stderr."""

import argparse
import codecs
import json
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import simulator

SPELT_OUT = "dihedge"
"""The name of an encoding error handler that spells a missing character in ASCII: σ is sigma, and ã is a."""

_IN_ASCII = {"−": "-", "–": "-", "—": "-", "…": "...", "×": "x", "√": "sqrt", "≥": ">=", "≤": "<=", "±": "+/-"}
_STEP = 0.005  # the least progress worth drawing


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name, base = unicodedata.name(character, ""), unicodedata.normalize("NFKD", character)[0]
    greek = name.rpartition(" ")[2] if name.startswith("GREEK") else "?"
    spelt = base if base.isascii() else greek.lower() if "SMALL" in name else greek.title()
    return _IN_ASCII.get(character, spelt), error.start + 1


codecs.register_error(SPELT_OUT, _spelt_out)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def number(value: float | None, pattern: str = ",.2f") -> str:
    return "" if value is None else format(value, "z" + pattern)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1, title: str = "") -> None:
    """The first `names` columns are text, and the rest numbers. Nothing is cut to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column, name in enumerate(header):
        table.add_column(Text(name), justify="left" if column < names else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=10_000)
    if title:
        console.print(Text(title, "bold"))
    console.print(table)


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


def print_readout(readout: "simulator.Readout", options: argparse.Namespace) -> None:
    if options.json:
        print_json(readout.json)
    elif readout.heading:
        print(f"{readout.heading}\n")
    for number, view in enumerate(() if options.json else readout.views):
        print(end="\n" * bool(number))
        cells = view.cells()
        print_table(list(cells.columns), cells.to_numpy().tolist(), view.names, view.title)
        if view.note:
            print(view.note)
        if view.code:
            print(f"\n{view.code}")
    print_warnings(readout.warnings)


def show(function: str, options: argparse.Namespace, **more: Any) -> None:
    print_readout(call(function, options, **more), options)
