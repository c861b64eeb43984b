"""The summary table that a run prints."""

import re
from collections.abc import Iterable

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from simulator.reporting.cases import CaseNames
from simulator.reporting.caveats import caveats
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.numbers import amount, basis_points_per_real, short_amount
from simulator.reporting.ranking import ERRORS, MONEY, ranked
from simulator.reporting.sections.winners import Winners, winners
from simulator.reporting.views.common import lane_kind
from simulator.results import RunTables

_MOST_ROWS = 40
_HEADINGS = ("total", "carry", "MTM", "hedge", "costs", "error\nmean", "score")
_DEFINITION = (
    "The error is the hedging error: the total, discounted at the CDI, less what was booked at inception. "
    "The score ranks the rows: the root mean square of that error before costs, plus the mean cost."
)


def print_summary(tables: RunTables, console: Console) -> None:
    """Print each trade's P&L and hedging error, to fit 80 columns. The run's warnings are left to the caller."""
    summary, language = ranked(tables), Language()
    shown, case = summary.head(_MOST_ROWS), CaseNames(tables.info, language)
    several_cases, is_sweep = summary["contest"].nunique() > 1, summary["case"].nunique() > summary["contest"].nunique()
    mean = "mean " * bool((summary["lanes"] > 1).any())
    console.print(_plain(f"{tables.info.get('name', 'run')}: {mean}P&L in R$, by method and strategy", "bold"))
    console.print(_plain(heading(tables.info["assumptions"], language)))
    console.print(Text(_DEFINITION, "dim"))
    for (contest, trade), rows in shown.groupby(["contest", "trade"], observed=True):
        lanes = language.count(int(rows["lanes"].iloc[0]), lane_kind(tables.info))
        title = f"{trade} ({case(contest)})" if several_cases else str(trade)
        console.print()
        console.print(_plain(title, "bold cyan") + _plain(f"  {lanes}", "not bold dim"))
        marked = [
            f"{name}†" if no_vega else name for name, no_vega in zip(rows["strategy"], rows["no_vega"], strict=True)
        ]
        names = {"method": list(rows["method"]), "strategy": marked}
        figures = {name: rows[key] for name, key in zip(_HEADINGS, (*MONEY, *ERRORS), strict=True)}
        if is_sweep:
            names = {"case": [case(each, without=contest) for each in rows["case"]]} | names
        points = rows["score"] * rows["notional_mean"].map(basis_points_per_real)
        spare = {"score\nin bp": points, "std err\nof mean": rows["hedging_error_se"]}
        _print_rows(rows, names, figures, spare, console)
        if is_sweep:
            gaps = {"score over best": rows["gap"], "± 95%": rows["gap_high"] - rows["gap"]}
            console.print()
            _print_rows(rows, names, gaps, {}, console)
    if best := winners(summary, case):
        _print_winners(best, console)
    notes = caveats(tables)
    if summary["tied"].any():
        notes.insert(0, "= marks a tie for the best: lane by lane, the gap in score is inside its 95% interval.")
    if len(shown) < len(summary):
        notes.insert(0, f"{len(summary) - len(shown):,} more rows are in the run's summary table.")
    for note in notes:
        console.print("", _plain(note, "dim"), sep="\n")


Columns = dict[str, list[str]]
Amounts = dict[str, pd.Series]


def _print_rows(rows: pd.DataFrame, names: Columns, amounts: Amounts, spare: Amounts, console: Console) -> None:
    """Millions are shortened and `spare` figures dropped, to fit. Names still too long stand above their figures."""

    def width(columns: Columns) -> int:
        return sum(1 + max(map(cell_len, [*name.split("\n"), *map(str, cells)])) for name, cells in columns.items())

    ranks = {"#": [f"{'=' * tied}{rank}" for tied, rank in zip(rows["tied"], rows["rank"], strict=True)]}

    def fits(figures: Columns) -> bool:
        return width(ranks | names | figures) - 1 <= console.width

    figures = {name: [amount(x, 0 if abs(x) >= 1_000 else 2) for x in own] for name, own in amounts.items()}
    if not fits(figures):
        figures = {name: list(map(short_amount, own)) for name, own in amounts.items()}
    for name, own in spare.items():
        if own.notna().any() and fits(wider := figures | {name: list(map(short_amount, own))}):
            figures = wider
    fit = fits(figures)
    columns = ranks | names | figures if fit else ranks | figures
    widths = {name: width({name: cells}) - 1 for name, cells in columns.items()}

    def line(cells: Iterable[str], style: str) -> Text:
        texts = [_plain(cell) for cell in cells]
        for text, name in zip(texts, columns, strict=True):
            text.align("left" if name in names else "right", widths[name])
        return Text(" ", style).join(texts)

    headings = [name.rpartition("\n")[::2] for name in columns]
    for cells in zip(*headings, strict=True):
        if any(cells):
            console.print(line(cells, "dim"), soft_wrap=True)
    for number, leads in enumerate((rows["rank"] == 1) | rows["tied"]):
        cells, style = [own[number] for own in columns.values()], "bold" * leads
        if not fit:
            label = " · ".join(str(own[number]) for own in names.values())
            console.print(_plain(f"{cells[0]:>{widths['#']}} {label}", style), overflow="fold")
            cells[0] = ""
        console.print(line(cells, style), soft_wrap=True)


def _print_winners(best: Winners, console: Console) -> None:
    """Turned on its side, since a terminal is narrow."""
    is_grid = len(best.rows) < len(best.columns)
    across, down = (list(best.rows), best.columns) if is_grid else (best.columns, list(best.rows))
    table = Table("", box=box.SIMPLE_HEAD, show_edge=False, header_style="dim")
    for name in across:
        table.add_column(_plain(name or "winner"), overflow="fold")
    for side in down[:_MOST_ROWS]:
        cells = [best.rows[top].get(side) if is_grid else best.rows[side].get(top) for top in across]
        table.add_row(_plain(side), *(_plain(cell[0] if cell else "") for cell in cells))
    console.print("", Text("Winners", "bold cyan"), table, sep="\n")


def _plain(text: object, style: str = "") -> Text:
    """Users' text, safe from being read as markup or as a terminal's control codes."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text)), style)
