"""The ways of laying out DI1 prices other than one row for each date and ticker."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.conventions import is_di1_ticker
from simulator.data.raw import BLANKS, DASHES
from simulator.data.tabular.sheet import TABLE_COLUMNS, Sheet, header_key, match_header
from simulator.data.tabular.spelling import is_text
from simulator.errors import InputError

QUOTE = "quote"  # a wide table's cell, not yet known to be a PU or a rate

_DI1 = TABLE_COLUMNS["di1_settlements"]


def contract_positions(header: Sequence[str]) -> list[int]:
    return [at for at, title in enumerate(header) if is_di1_ticker(header_key(title))]


def stack_contracts(sheet: Sheet) -> Sheet:
    """From one column a contract to one row a price. An empty cell is a contract that was not listed that day."""
    contracts, dates = contract_positions(sheet.header), match_header(sheet.header, _DI1).get("date", [])
    if len(dates) != 1:
        raise InputError(f"{sheet.source}: has a column for each contract, and needs just one called date or data")
    try:
        quotes = pa.concat_arrays([sheet.columns[at].cast(pa.string()) for at in contracts])
    except pa.ArrowException as error:
        raise InputError(f"{sheet.source}: a contract's column does not hold numbers; correct it") from error
    written = pc.utf8_trim_whitespace(quotes).fill_null("")
    blank = pc.is_in(written, pa.array([*BLANKS, *DASHES]))
    kept = np.flatnonzero(~np.asarray(blank, bool))
    which, rows = np.divmod(kept, max(1, len(sheet.columns[0])))
    tickers = [header_key(sheet.header[at]).upper() for at in contracts]
    sign = " %" if all("%" in sheet.header[at] for at in contracts) else ""
    others = [title for at, title in enumerate(sheet.header) if at not in (*contracts, *dates) and title.strip()]
    notes = [f"these columns name no DI1 and were left out: {', '.join(others)}"] if others else []
    failed = {cell: text for cell, text in sheet.errors.items() if cell[1] in contracts}
    for index in np.flatnonzero(np.asarray(pc.and_(blank, pc.starts_with(written, "#")), bool)).tolist():
        column, row = divmod(index, len(sheet.columns[0]))
        failed[sheet.place(row), contracts[column]] = written[index].as_py()
    return replace(
        sheet,
        header=["date", "ticker", QUOTE + sign],
        columns=[sheet.columns[dates[0]].take(rows), pa.array(tickers).take(which), quotes.take(kept)],
        place=lambda row: f"{sheet.place(int(rows[row]))}, column {tickers[which[row]]}",
        notes=sheet.notes + notes + _failed_lookups(sheet, failed),
    )


def _failed_lookups(sheet: Sheet, failed: dict[tuple[str, int], str]) -> list[str]:
    """A lookup rightly finds nothing for a contract that was not listed. Any other error has lost a price."""
    cells = [(f"{place}, column {sheet.header[at].strip()}", text) for (place, at), text in failed.items()]
    for place, text in cells:
        if text not in BLANKS:
            raise InputError(
                f"{sheet.source}, {place}: is {text}, a formula that failed; correct it, or empty the cell"
            )
    if not cells:
        return []
    return [f"prices left out for being {cells[0][1]}: {len(cells):,}; the first is on {cells[0][0]}"]


def name_ticker_column(sheet: Sheet) -> Sheet:
    """The exchange calls a code such as F27 the "vencimento", and so do its users."""
    found = match_header(sheet.header, _DI1)
    if "ticker" in found or "maturity" not in found:
        return sheet
    at = found["maturity"][0]
    cells = sheet.columns[at]
    if is_text(cells) and len(cells) and is_di1_ticker((cells[0].as_py() or "").strip()):
        return replace(sheet, header=[*sheet.header[:at], "ticker", *sheet.header[at + 1 :]])
    return sheet
