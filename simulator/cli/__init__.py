"""The `dihedge` command. Each command imports the library only when it runs, so that --help is instant."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from simulator.errors import AT_THE_COMMAND_LINE, InputError
from simulator.runner.interrupts import interruptible

_COMMANDS = (
    "run",
    "price",
    "daily",
    "optimise",
    "tails",
    "markets",
    "check",
    "scenarios",
    "report",
    "compare",
    "estimate",
    "fit",
    "data",
    "schema",
)
_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 1, 130


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"dihedge {version('dihedge')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dihedge",
        description="Hedging simulator for Brazilian interest-rate derivatives.",
        epilog="To begin: dihedge run demo",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        import_module(f"simulator.cli.{command}").register(commands)
    return parser


def _print_utf8() -> None:
    """A pipe or a file on Windows would else get a code page that has no σ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _drop_output() -> None:
    """Else Python tries the unwritten rest again at its exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours: a fifth of its start-up would go to collecting what imports make
        gc.set_threshold(50_000)
    flags = AT_THE_COMMAND_LINE.set(True)
    try:
        _print_utf8()
        options = build_parser().parse_args(arguments)
        with interruptible():
            options.command(options)
        sys.stdout.flush()
    except InputError as error:
        print(f"dihedge: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("dihedge: out of memory; use fewer paths, threads or output.ledger_lanes", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        print("dihedge: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        _drop_output()
    except OSError as error:
        if arguments is None:
            _drop_output()
        print(f"dihedge: {error.filename or 'cannot write'}: {error.strerror or error}", file=sys.stderr)
        return _FAILED
    finally:
        AT_THE_COMMAND_LINE.reset(flags)
    return 0
