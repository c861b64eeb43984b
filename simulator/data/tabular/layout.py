"""The ways of laying out DI1 prices other than one row for each date and ticker."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.conventions import is_di1_ticker
from simulator.data.raw import BLANKS, DASHES
from simulator.data.tabular.sheet import TABLE_COLUMNS, Grid, header_key, match_header
from simulator.data.tabular.spelling import is_text
from simulator.errors import InputError

QUOTE = "quote"  # a wide table's cell, not yet known to be a PU or a rate

_DI1 = TABLE_COLUMNS["di1_settlements"]


def contract_positions(header: Sequence[str]) -> list[int]:
    return [at for at, title in enumerate(header) if is_di1_ticker(header_key(title))]


def stack_contracts(grid: Grid) -> Grid:
    """From one column a contract to one row a price. An empty cell is a contract that was not listed that day."""
    contracts, dates = contract_positions(grid.header), match_header(grid.header, _DI1).get("date", [])
    if len(dates) != 1:
        raise InputError(f"{grid.source}: has a column for each contract, and needs just one called date or data")
    try:
        quotes = pa.concat_arrays([grid.columns[at].cast(pa.string()) for at in contracts])
    except pa.ArrowException as error:
        raise InputError(f"{grid.source}: a contract's column does not hold numbers; correct it") from error
    written = pc.utf8_trim_whitespace(quotes).fill_null("")
    blank = pc.is_in(written, pa.array([*BLANKS, *DASHES]))
    kept = np.flatnonzero(~np.asarray(blank, bool))
    which, rows = np.divmod(kept, max(1, len(grid.columns[0])))
    tickers = [header_key(grid.header[at]).upper() for at in contracts]
    sign = " %" if all("%" in grid.header[at] for at in contracts) else ""
    others = [title for at, title in enumerate(grid.header) if at not in (*contracts, *dates) and title.strip()]
    notes = [f"these columns name no DI1 and were left out: {', '.join(others)}"] if others else []
    failed = {cell: text for cell, text in grid.errors.items() if cell[1] in contracts}
    for index in np.flatnonzero(np.asarray(pc.and_(blank, pc.starts_with(written, "#")), bool)).tolist():
        column, row = divmod(index, len(grid.columns[0]))
        failed[grid.place(row), contracts[column]] = written[index].as_py()
    return replace(
        grid,
        header=["date", "ticker", QUOTE + sign],
        columns=[grid.columns[dates[0]].take(rows), pa.array(tickers).take(which), quotes.take(kept)],
        place=lambda row: f"{grid.place(int(rows[row]))}, column {tickers[which[row]]}",
        notes=grid.notes + notes + _failed_lookups(grid, failed),
    )


def _failed_lookups(grid: Grid, failed: dict[tuple[str, int], str]) -> list[str]:
    """A lookup rightly finds nothing for a contract that was not listed. Any other error has lost a price."""
    cells = [(f"{place}, column {grid.header[at].strip()}", text) for (place, at), text in failed.items()]
    for place, text in cells:
        if text not in BLANKS:
            raise InputError(f"{grid.source}, {place}: is {text}, a formula that failed; correct it, or empty the cell")
    if not cells:
        return []
    return [f"prices left out for being {cells[0][1]}: {len(cells):,}; the first is on {cells[0][0]}"]


def name_ticker_column(grid: Grid) -> Grid:
    """The exchange calls a code such as F27 the "vencimento", and so do its users."""
    found = match_header(grid.header, _DI1)
    if "ticker" in found or "maturity" not in found:
        return grid
    at = found["maturity"][0]
    cells = grid.columns[at]
    if is_text(cells) and len(cells) and is_di1_ticker((cells[0].as_py() or "").strip()):
        return replace(grid, header=[*grid.header[:at], "ticker", *grid.header[at + 1 :]])
    return grid
