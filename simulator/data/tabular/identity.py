"""What a user's table says that it is: by a flag, its titles, its tickers and labels, its name or its heading."""

import re
from collections.abc import Iterable
from pathlib import Path

from simulator.conventions.bonds import bond_named
from simulator.data.notation import file_name, plain, plain_words, with_flag
from simulator.data.overnight import series_in
from simulator.data.reading import CURVE_BY_TENOR, Hints
from simulator.data.schemas import BONDS, DI1, OPTIONS, OVERNIGHT, SCHEMAS
from simulator.data.tabular.columns import (
    FEDERAL_BONDS,
    contract_in,
    find_columns,
    is_di1_product,
    is_option,
    label_column,
    names_a_rate,
    other_product_in,
    rate_columns,
    unused,
)
from simulator.data.tabular.layout import is_wide
from simulator.data.tabular.sheet import Positions, Sheet
from simulator.errors import InputError

_SETTLEMENT = re.compile(r"\b(di1?|ajustes?|settle(ments?)?)\b")
_MADE_FROM_THE_RATE = re.compile(r"\b(meta|target|a(cum|ccum)\w*|12 ?m(eses)?|focus|expect\w*|proje\w*|forecast)\b")
_A_MULTIPLE_OR_SPREAD = re.compile(r"\d(?<!252) ?%|\+")
_MAY_BE_THE_RATE = re.compile(r"\b(cdi|selic|ind(ice|ex))\b")
_AN_INDEXER = re.compile(r"\b(index\w*|indice|remuneracao|benchmark)\b")
_TENOR = re.compile(r"\b(dias (corridos|uteis)|(calendar|business) days|du|dc|tenor|prazo|vertice)\b")


class UnnamedSeries(InputError):
    """The table has dates and a rate, and does not say whether that is the CDI or the Selic."""


def recognise(sheet: Sheet, name: str, named: list[str], hints: Hints) -> list[str]:
    """Return the tables that a sheet holds. `named` has those that the file's name mentions."""
    if is_wide(sheet.header, DI1):
        return [DI1]
    columns = {table: find_columns(sheet, table, bool(hints.date)) for table in SCHEMAS if table not in OVERNIGHT}
    of_bonds = columns.pop(BONDS)
    kinds = [text for at in of_bonds.get("kind", ()) for text in sheet.sample(at) if "maturity" in of_bonds]
    if any(map(bond_named, kinds)) and not any(map(is_di1_product, kinds)):
        return [BONDS]
    # Futures and options are both a date, a ticker and a price, and a rate may have a ticker too.
    holds = {
        table: any(any(map(names, sheet.sample(at))) for at in columns[table].get("ticker", ()))
        for table, names in ((DI1, contract_in), (OPTIONS, is_option))
    }
    if not (holds[OPTIONS] or OPTIONS in named):
        del columns[OPTIONS]
    elif not holds[DI1]:
        del columns[DI1]
    telling = {"maturity", "vol", "effective_date", "decision_date"}
    if label_column(sheet) is None:
        telling.add("ticker")
    is_other = any(holds.values()) or any(telling & positions.keys() for positions in columns.values())
    if not is_other and (series := _series(sheet, name)):
        return series
    best = [table for table in columns if len(columns[table]) == max(map(len, columns.values()))]
    flagged = ["date"] if hints.date else []
    complete = [table for table in best if not SCHEMAS[table].missing([*columns[table], *flagged])]
    fitting = [table for table in complete if table in named] or complete
    if len(fitting) > 1:
        raise InputError(_which(sheet, fitting))
    if choice := next((tables for tables in (fitting, named, best) if len(tables) == 1), None):
        return choice  # if it is not complete, the missing columns will be named
    refuse_other_labels(sheet, range(len(sheet.header)))
    raise InputError(
        f"{sheet.source}: is not a known kind of file, and its header ({', '.join(sheet.header)[:200]!r}) fits no "
        f"table; name its columns as in one of {', '.join(SCHEMAS)}, and give --table to see which are missing"
    )


def require_di1(sheet: Sheet, positions: Positions, hints: Hints) -> None:
    """Refuse prices that are said to be of another product, or that nothing says are of DI1 futures."""
    if has_di1_tickers(sheet, positions):
        return
    refuse_other_labels(sheet, [*positions.get("ticker", ()), *unused(sheet, positions)])
    labelling = [at for at in unused(sheet, positions) if not _AN_INDEXER.search(plain_words(sheet.header[at]))]
    labels = [text for at in labelling for text in sheet.sample(at) if is_di1_product(text)]
    if hints.table or any(plain_words(text) != "di" for text in labels):
        return
    headings = [file_name(sheet.source), *sheet.headings]
    flag = with_flag(f"--table {DI1}")
    _refuse_other_products(sheet, headings, f"leave it out of the import, or if it holds DI1s after all, use {flag}")
    is_settlement = any(map(_SETTLEMENT.search, map(plain_words, _titles(sheet, positions))))
    if not (labels or is_settlement or _contracts(sheet, positions) or any(map(_speaks_of_di1, headings))):
        raise InputError(
            f"{sheet.source}: does not say what its prices are of, and a bond's yields look like a DI1's rates; "
            f"only if they are DI1 settlements, use {flag}"
        )


def has_di1_tickers(sheet: Sheet, positions: Positions) -> bool:
    """Tell whether contracts are named with their product. A bare F27 may be another future's."""
    return any(re.search("di|od", text, re.IGNORECASE) for text in _contracts(sheet, positions))


def refuse_other_labels(sheet: Sheet, positions: Iterable[int]) -> None:
    """Refuse a sheet if one of these columns labels its rows as products that no table holds, and none as a DI1."""
    for at in positions:
        labels = sheet.sample(at)
        if not any(is_di1_product(text) or contract_in(text) for text in labels):
            # A remark may mention what is hedged, while a label starts with its product.
            _refuse_other_products(sheet, [text for text in labels if other_product_in(text, at_start=True)])


def refuse_other_figures(sheet: Sheet) -> None:
    """Refuse a sheet in which no title is an overnight rate's, where its titles say what it holds instead."""
    for title in sheet.header:
        if _MADE_FROM_THE_RATE.search(plain_words(title)) or (series_in(title) and _A_MULTIPLE_OR_SPREAD.search(title)):
            raise InputError(
                f"{sheet.source}: '{title.strip()}' looks like an accumulated index, a target or another figure made "
                "from the overnight rate; import the rate itself, such as SGS series 12 (CDI) or 11 (Selic)"
            )
    _refuse_other_products(sheet, sheet.header)
    if any(_TENOR.search(plain_words(title)) for title in sheet.header):
        raise InputError(f"{sheet.source}: {CURVE_BY_TENOR}")


def is_label_of(text: str, table: str) -> bool:
    """Tell whether a cell names this overnight series."""
    return series_in(text) == [table] and names_a_rate(text)


def _series(sheet: Sheet, name: str) -> list[str]:
    """Return the series that titles name. An unnamed rate is of the one that its rows, name or heading gives."""
    columns = rate_columns(sheet, find_columns(sheet, "cdi"))
    titled = [table for table in OVERNIGHT if table in columns]
    if not columns and "delta" not in find_columns(sheet, "idi_vols"):
        refuse_other_figures(sheet)
        _refuse_unknown_titles(sheet)
    if None not in columns:
        return titled
    if (at := label_column(sheet)) is not None:
        return [table for table in OVERNIGHT if any(is_label_of(text, table) for text in sheet.sample(at))]
    headings = (name, *sheet.headings)
    if not titled and any(
        contract_in(Path(text).stem) or re.search("futuro|di1|meta", plain(text)) for text in headings
    ):
        raise InputError(
            f"{sheet.source}: its name or heading says that it holds a future or a target, not the overnight rate; "
            "for a DI1, title its column of rates with the ticker, such as DI1F27"
        )
    mentioned = ([table for table in series_in(text) if table not in titled] for text in headings)
    if tables := titled + next((series for series in mentioned if len(series) == 1), []):
        return tables
    _refuse_other_products(sheet, headings)
    raise UnnamedSeries(_which(sheet, list(OVERNIGHT)))


def _refuse_unknown_titles(sheet: Sheet) -> None:
    for title in sheet.header:
        if _MAY_BE_THE_RATE.search(plain_words(title)):
            flags = _table_flags(series_in(title) or list(OVERNIGHT))
            raise InputError(
                f"{sheet.source}: '{title.strip()}' is not a known title of the overnight rate, and could be an "
                f"accumulated index or another figure; if it is the daily rate, title it CDI or Selic, or use {flags}"
            )


def _titles(sheet: Sheet, positions: Positions) -> list[str]:
    return [sheet.header[at] for columns in positions.values() for at in columns if at < len(sheet.header)]


def _contracts(sheet: Sheet, positions: Positions) -> list[str]:
    tickers = [text for at in positions.get("ticker", ()) for text in sheet.sample(at)]
    return [text for text in (*tickers, *_titles(sheet, positions)) if contract_in(text)]


def _refuse_other_products(sheet: Sheet, texts: Iterable[str], remedy: str = "leave it out of the import") -> None:
    for text in texts:
        if product := other_product_in(text):
            why = f"which no table of market data takes; {remedy}"
            if product == FEDERAL_BONDS:
                why = f"whose rates go by date, kind (LTN, NTN-F or LFT), maturity and rate; {remedy}"
            raise InputError(f"{sheet.source}: '{text.strip()[:60]}' says that it holds {product}, {why}")


def _speaks_of_di1(text: str) -> bool:
    return bool(re.search(r"\bdi1?\b|\b(di1?|od)[a-z]\d\d\b", plain_words(text)))


def _which(sheet: Sheet, tables: list[str]) -> str:
    return f"{sheet.source}: may hold {' or '.join(tables)}; say which with {_table_flags(tables)}"


def _table_flags(tables: list[str]) -> str:
    return ", or ".join([with_flag(f"--table {tables[0]}"), *tables[1:]])
