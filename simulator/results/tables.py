"""The tables of a run, in memory."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

KEYS = ("case", "trade", "method", "strategy")
LINES = ("mtm", "carry", "hedge_futures", "hedge_options", "hedge_carry", "costs", "total")
EQUITY = ("date", "pnl", "equity", "drawdown", "open")
FORMAT = 1
STANDARD_TABLES = ("outcomes", "summary", "ledger", "holdings", "positions")


@dataclass(eq=False)
class RunTables:
    """Everything a run produced. `info` is saved as run.json, and each of `extras` as a table of its own."""

    outcomes: pd.DataFrame
    summary: pd.DataFrame
    ledger: pd.DataFrame
    holdings: pd.DataFrame
    positions: pd.DataFrame
    info: dict[str, Any]
    extras: dict[str, pd.DataFrame] = field(default_factory=dict)
