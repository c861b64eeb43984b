"""The summary table that a run prints."""

import re

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from simulator.reporting.numbers import amount, basis_points_per_real, short_amount
from simulator.reporting.ranking import caveats, ranked
from simulator.results import RunTables

_MOST_ROWS = 40


def print_summary(tables: RunTables, console: Console) -> None:
    """Print each trade's ranking by hedging error, to fit 80 columns. The run's warnings are left to the caller."""
    summary = ranked(tables)
    shown = summary.head(_MOST_ROWS)
    several_cases, is_sweep = summary["contest"].nunique() > 1, summary["case"].nunique() > summary["contest"].nunique()
    widths = _name_widths(shown, console.width)
    console.print(_plain(f"{tables.info.get('name', 'run')}: hedging error, ranked by its root mean square", "bold"))
    for (case, trade), rows in shown.groupby(["contest", "trade"], observed=True):
        lanes = int(rows["lanes"].iloc[0])
        unit = "path" if tables.info.get("sampling") == "paths" else "start"
        title = f"{trade} ({case})" if several_cases else str(trade)
        console.print()
        console.print(_plain(title, "bold cyan") + _plain(f"  {lanes:,} {unit}{'s' * (lanes != 1)}", "not bold dim"))
        console.print(_sweep_table(rows) if is_sweep else _table(rows, widths))
    notes = caveats(tables)
    if shown["tied"].any():
        notes.insert(0, "= marks a tie for the best: lane by lane, the difference in rms is inside its 95% interval.")
    if len(shown) < len(summary):
        notes.insert(0, f"{len(summary) - len(shown):,} more rows are in the run's summary table.")
    for note in notes:
        console.print(Text(f"\n{note}", "dim"))


_FIGURES = ("mean R$", "std err", "rms R$", "rms bp")
_FIGURE_WIDTH, _RANK_WIDTH, _GAP = 9, 3, 1


def _name_widths(summary: pd.DataFrame, width: int) -> dict[str, int]:
    """Names fold to fit the room that the figures leave; figures are never cut."""
    room = max(width - _RANK_WIDTH - len(_FIGURES) * (_FIGURE_WIDTH + _GAP) - 2 * _GAP, 2)
    method, strategy = (
        max([len(key), *(_plain(name).cell_len for name in summary[key])]) for key in ("method", "strategy")
    )
    method = min(method, max(room // 2, room - strategy))
    return {"method": method, "strategy": min(strategy, room - method)}


def _table(rows: pd.DataFrame, widths: dict[str, int]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0, header_style="dim")
    table.add_column("#", justify="right", width=_RANK_WIDTH)
    for name, width in widths.items():
        table.add_column(name, width=width, overflow="fold")
    for name in _FIGURES:
        table.add_column(name, justify="right", width=_FIGURE_WIDTH, overflow="fold")
    for row in rows.itertuples():
        table.add_row(
            f"{'=' * row.tied}{row.rank}",
            _plain(row.method),
            _plain(row.strategy),
            *map(short_amount, (row.hedging_error_mean, row.hedging_error_se, row.hedging_error_rms)),
            amount(row.hedging_error_rms * basis_points_per_real(row.notional_mean)),
            style="bold" if row.rank == 1 or row.tied else None,
        )
    return table


def _sweep_table(rows: pd.DataFrame) -> Table:
    """Cases against each other, with what each costs."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0, header_style="dim")
    table.add_column("#", justify="right", width=_RANK_WIDTH)
    keys = ["case", *(key for key in ("method", "strategy") if rows[key].nunique() > 1)]
    table.add_column(", ".join(keys), overflow="fold")
    for name in ("costs R$", "mean R$", "rms R$", "over best", "± 95%"):
        table.add_column(name, justify="right", width=_FIGURE_WIDTH, overflow="fold")
    for row in rows.itertuples():
        amounts = row.costs_mean, row.hedging_error_mean, row.hedging_error_rms, row.gap, row.gap_high - row.gap
        table.add_row(
            f"{'=' * row.tied}{row.rank}",
            _plain(", ".join(str(getattr(row, key)) for key in keys)),
            *map(short_amount, amounts),
            style="bold" if row.rank == 1 or row.tied else None,
        )
    return table


def _plain(text: object, style: str = "") -> Text:
    """Users' text, safe from being read as markup or as a terminal's control codes."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text)), style)
