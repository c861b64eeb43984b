"""The ways of laying out prices other than one header, and one row for each date and ticker."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.conventions import is_di1_ticker
from simulator.data.notation import TYPED, is_day, is_number
from simulator.data.raw import BLANKS, DASHES
from simulator.data.schemas import DI1
from simulator.data.tabular.columns import contract_in, find_columns, is_di1_product, other_product_in, unused
from simulator.data.tabular.sheet import TABLE_COLUMNS, Positions, Sheet, header_key, match_header
from simulator.data.tabular.spelling import is_text
from simulator.errors import InputError

QUOTE = "quote"  # a cell not yet known to be a PU or a rate

_OTHER_FUTURE = re.compile(r"(?!DI1)[A-Z][A-Z0-9]{2}[FGHJKMNQUVXZ]\d\d\w*")
_BARE_CODE = re.compile(r"[A-Za-z]\d\d")
_A_PU = re.compile(r"\d\d[.,]?\d{3}[.,]|^\d{5}$")
_PRODUCT_TITLES = {"mercadoria", "commodity", "produto", "product", *TABLE_COLUMNS[DI1]["ticker"].keys, "ticker"}


def with_subtitles(sheet: Sheet) -> Sheet:
    """Join a second row of titles, such as a terminal's field names or a row of units, to the first."""
    if not (sheet.columns and len(sheet.columns[0]) > 1 and all(map(is_text, sheet.columns))):
        return sheet
    first = [sheet.written(at, 0) for at in range(len(sheet.header))]
    if any(re.search(r"[0-9]", re.sub(r"\b252\b", "", cell)) for cell in first) or sum(map(bool, first)) < 2:
        return sheet
    above: Iterable[str] = accumulate(
        sheet.header, lambda left, title: title if title.strip() or not contract_in(left) else left
    )  # merged cells
    header = [f"{title} {below}".strip() for title, below in zip(above, first, strict=True)]
    return replace(sheet.rows(np.arange(1, len(sheet.columns[0]))), header=header)


def contract_positions(header: Sequence[str]) -> list[int]:
    if any(is_number(title) or is_day(title) for title in header):  # a row of data, with its ticker
        return []
    return [at for at, title in enumerate(header) if contract_in(title)]


def is_wide(header: Sequence[str], table: str) -> bool:
    """Tell whether a header has a column for each DI1."""
    if table != DI1 or not (contracts := contract_positions(header)):
        return False
    titled = set(match_header(header, TABLE_COLUMNS[table]))
    return titled == {"date"} or (not titled and len(contracts) > 1)


def stack_contracts(sheet: Sheet) -> tuple[Sheet, Positions]:
    """Unpivot a column for each contract into a row for each price. An empty cell gives no row."""
    contracts = contract_positions(sheet.header)
    dates = find_columns(sheet, "cdi").get("date", [])
    if len(dates) != 1:
        raise InputError(f"{sheet.source}: has a column for each contract, and needs just one called date or data")
    named = {contract_in(sheet.header[at]) for at in contracts}
    if len(named) < len(contracts):  # some have both a PU and a rate
        pus = [at for at in contracts if sheet.mostly(at, _A_PU.search)]
        kinds = (pus, [at for at in contracts if at not in pus])
        contracts = next((kind for kind in kinds if {contract_in(sheet.header[at]) for at in kind} == named), contracts)
    try:
        quotes = pa.concat_arrays([sheet.columns[at].cast(pa.string()) for at in contracts])
    except pa.ArrowException as error:
        raise InputError(f"{sheet.source}: a contract's column does not hold numbers; correct it") from error
    written = pc.utf8_trim_whitespace(quotes).fill_null("")
    is_lookup = pc.starts_with(written, "#N/A ")  # as in a terminal's "#N/A N/A"
    blank = pc.or_(pc.is_in(written, pa.array([*BLANKS, *DASHES])), is_lookup)
    kept = np.flatnonzero(~np.asarray(blank, bool))
    which, rows = np.divmod(kept, max(1, len(sheet.columns[0])))
    tickers = [contract_in(sheet.header[at]) for at in contracts]
    sign = " %" if all("%" in sheet.header[at] for at in contracts) else ""
    failed = {cell: text for cell, text in sheet.errors.items() if cell[1] in contracts}
    for index in np.flatnonzero(np.asarray(pc.and_(blank, pc.starts_with(written, "#")), bool)).tolist():
        column, row = divmod(index, len(sheet.columns[0]))
        failed[sheet.place(row), contracts[column]] = written[index].as_py().split()[0]
    stacked = replace(
        sheet,
        header=["date", "ticker", QUOTE + sign],
        columns=[sheet.columns[dates[0]].take(rows), pa.array(tickers).take(which), quotes.take(kept)],
        place=lambda row: f"{sheet.place(int(rows[row]))}, column {sheet.header[contracts[which[row]]].strip()}",
        notes=sheet.notes + _failed_lookups(sheet, failed),
    )
    return stacked, {"date": dates, "prices": contracts}


def _failed_lookups(sheet: Sheet, failed: dict[tuple[str, int], str]) -> list[str]:
    """Count the lookups that found nothing, as for an unlisted contract, and refuse any other failed formula."""
    cells = [(f"{place}, column {sheet.header[at].strip()}", text) for (place, at), text in failed.items()]
    for place, text in cells:
        if text not in BLANKS:
            raise InputError(
                f"{sheet.source}, {place}: is {text}, a formula that failed; correct it, or empty the cell"
            )
    if not cells:
        return []
    return [f"prices left out for being {cells[0][1]}: {len(cells):,}; the first is on {cells[0][0]}"]


def map_cells(cells: pa.Array, read: Callable[[str], Any]) -> np.ndarray:
    """Apply `read` to each cell's text, once for each distinct text."""
    coded = cells.cast(pa.string()).fill_null("").dictionary_encode()
    distinct = [read(text.strip().removeprefix(TYPED)) for text in coded.dictionary.to_pylist()]
    return np.array(distinct, object)[coded.indices.to_numpy()]


def with_tickers(sheet: Sheet, positions: Positions) -> Sheet:
    """Replace a vendor's names for DI1s with the exchange's tickers."""
    columns = list(sheet.columns)
    for at in positions.get("ticker", ()):
        if is_text(columns[at]) and not all(is_di1_ticker(text) or text[:4] == "DI1 " for text in sheet.sample(at)):
            columns[at] = pa.array(map_cells(columns[at], lambda text: contract_in(text) or text), pa.string())
    return replace(sheet, columns=columns)


def _is_other_ticker(text: str) -> bool:
    return bool(_OTHER_FUTURE.fullmatch(text.upper()) or other_product_in(text)) and not contract_in(text)


def other_products(sheet: Sheet, positions: Positions) -> tuple[int, np.ndarray] | None:
    """Return the column that labels some rows as other futures, and a mask of those rows."""
    for at in positions.get("ticker", ()):
        if is_text(sheet.columns[at]):
            others = map_cells(sheet.columns[at], _is_other_ticker).astype(bool)
            if others.any():
                return at, others
            if not any(map(_BARE_CODE.fullmatch, sheet.sample(at))):  # each ticker names its product
                return None
    for at in filter(lambda at: is_text(sheet.columns[at]), unused(sheet, positions)):
        is_ours = map_cells(sheet.columns[at], lambda text: is_di1_product(text) if text else None)
        if is_ours.any() or header_key(sheet.header[at]) in _PRODUCT_TITLES:
            named = np.flatnonzero(is_ours != None)  # noqa: E711
            # The exchange's own table names a product on its first row alone.
            above = np.maximum(named.searchsorted(np.arange(len(is_ours)), side="right") - 1, 0)
            if len(named) and (others := ~is_ours[named[above]].astype(bool)).any():
                return at, others
    return None
