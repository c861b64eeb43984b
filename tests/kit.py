"""Small scenarios for tests."""

import io

import pytest
from rich.console import Console

import simulator
from simulator.reporting import html
from simulator.reporting.report import RunReport
from simulator.reporting.terminal import print_document
from simulator.runner.result import write_reports

HULL_WHITE = {"kind": "hull_white", "rate": "12%", "alpha": 0.3, "sigma": "2%", "paths": 64, "seed": 7}
NOTE = {"kind": "percent_cdi_note", "maturity": "3m", "percent": "200%", "notional": 1_000_000}
CALL = {"kind": "idi_option", "maturity": "3m", "type": "call", "strike": "atm"}
VASICEK = {"kind": "vasicek", "alpha": 0.3, "sigma": "2%"}
CONTINUOUS = VASICEK | {"daily": False}
_FORWARD = {"fixing": "1m", "maturity": "3m", "type": "call", "strike": "atm"}
EVERY_INSTRUMENT = [
    NOTE,
    NOTE | {"kind": "percent_cdi_swap"},
    CALL,
    {"kind": "di1_future", "maturity": "3m"},
    {"kind": "di1_option", **_FORWARD},
    {"kind": "forward_rate_option", **_FORWARD},
]
LINES = ["mtm", "carry", "hedge_futures", "hedge_options", "hedge_carry", "costs"]


def strategy(rebalance, **settings):
    """One whose `rebalance` is this function of the book and the state."""
    own = {"rebalance": lambda self, book, state: rebalance(book, state)}
    return type("Own", (simulator.HedgeStrategy,), own)(**settings)


def history(data, **settings):
    return {"kind": "history", "data": str(data), **settings}


def scenario(market, trades, methods=("market",), strategies=("delta",), **sections):
    """Each of trades, methods and strategies is a list of tables; a bare string stands for its kind."""

    def tables(entries):
        return [{"kind": entry} if isinstance(entry, str) else entry for entry in entries]

    return {
        "market": market,
        "trades": trades,
        "methods": tables(methods),
        "strategies": tables(strategies),
        **sections,
    }


def run(*arguments, threads=1, observers=(), **sections):
    return simulator.run(scenario(*arguments, **sections), threads=threads, observers=observers)


def outcomes_of(*arguments, **sections):
    """Without the daily rows, whose explain is most of a small run's time."""
    return run(*arguments, output={"ledger_lanes": 0}, **sections).outcomes


def own_warnings(result):
    """Those raised while it ran, without the report's caveats."""
    return result._tables.info["warnings"]


def thorough(*values):
    """One case of a parametrised test that is left to `-m thorough`, to keep the usual run short."""
    return pytest.param(*values, marks=pytest.mark.thorough)


def report_page(tables):
    return html.page(RunReport(tables).document("page"))


def write_report(tables, folder):
    """Both reports, and the path of the page."""
    write_reports(RunReport(tables), folder)
    return folder / "report.html"


def printed(tables):
    """What a run prints on a terminal of 80 columns."""
    console = Console(file=io.StringIO(), width=80)
    print_document(RunReport(tables).document("terminal"), console)
    return console.file.getvalue()
