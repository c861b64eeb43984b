"""Which column is which: by its title where that is known, and else by its values."""

import re

from simulator.conventions.options import OPTION_TICKER
from simulator.conventions.tickers import MONTH_LETTERS
from simulator.data.notation import MONTHS, is_day, is_number, words_of
from simulator.data.overnight import series_in
from simulator.data.tabular.sheet import TABLE_COLUMNS, Positions, Sheet, match_header

DI1, OPTIONS, OVERNIGHT = "di1_settlements", "option_prices", ("cdi", "selic")

_MONTH = rf"(?:(?P<code>[{MONTH_LETTERS.lower()}])|(?P<name>{'|'.join(MONTHS)})[a-z]* ?) ?(?:20)?(?P<year>\d\d)"
_CONTRACT = re.compile(rf"\b(?P<product>(?:di1?|dij|od)(?: futuro?)? ?)?{_MONTH}\b")
_QUOTE_WORDS = {"pu", "preco", "price", "taxa", "rate", "ajuste", "settlement", "de", "a", "aa", "ao", "ano"}
# A column so titled stands beside the value that is wanted, and may look much like it.
_ANOTHER_FIGURE = re.compile(
    r"\b(m[ia][nx](im[aou]m?)?|moda|high|low|open|abertura|abertos?|bid|ask|compra|venda|anterior|previous|prev|meta"
    r"|target|desvio|dsv|volume|vol|qtde?|quantidade|contratos|negocios|dv01|forward|change|oscilacao)\b"
)
_A_RATE = re.compile(
    r"\b(taxa|tx|rate|juros|valor|value|media|average|fator|factor|price|last|close|ultimo|fechamento)\b"
)
_A_DATE = re.compile(r"\b(data|dates?|dt|dia|day|refdate)\b(?!.*\b(venc|matur|expir))")


def contract_in(text: str) -> str | None:
    """The DI1 that a title or a cell names, such as "ODF27 Comdty" or "DI jan/27". A bare "F27" is one too."""
    words = " ".join(words_of(text))
    if not (found := _CONTRACT.search(words)) or is_another_figure(text):
        return None
    others = set((words[: found.start()] + words[found.end() :]).split())
    if not (found["product"] or others & {"di", "di1"} or (found["code"] and others <= _QUOTE_WORDS)):
        return None
    return f"DI1{(found['code'] or MONTH_LETTERS[MONTHS[found['name']] - 1]).upper()}{found['year']}"


def is_another_figure(title: str) -> bool:
    return bool(_ANOTHER_FIGURE.search(" ".join(words_of(title))))


def is_option(text: str) -> bool:
    return bool(OPTION_TICKER.fullmatch(text.strip().upper()))


def unused(sheet: Sheet, found: Positions) -> list[int]:
    taken = {at for positions in found.values() for at in positions}
    return [at for at in range(len(sheet.header)) if at not in taken]


def find_columns(sheet: Sheet, table: str, is_dated: bool = False) -> Positions:
    """`is_dated` says that a flag gives the date, so that no column need be taken for it."""
    found = match_header(sheet.header, TABLE_COLUMNS[table])
    if table in OVERNIGHT:
        found.pop("rate", None)
    if table == DI1 and any(sheet.mostly(at, contract_in) for at in found.get("maturity", ())):
        codes = found.pop("maturity")  # the exchange calls a code such as F27 the "vencimento", and so do its users
        if not any(any(map(contract_in, sheet.sample(at))) for at in found.get("ticker", ())):
            found["ticker"] = codes
    if table in (DI1, OPTIONS) and not {"ticker", "maturity"} & found.keys():
        names = contract_in if table == DI1 else is_option
        _add_only(found, "ticker", [at for at in unused(sheet, found) if any(map(names, sheet.sample(at)))])
    if "date" in TABLE_COLUMNS[table] and "date" not in found and not is_dated:
        days = [at for at in unused(sheet, found) if sheet.mostly(at, is_day)]
        titled = [at for at in days if _A_DATE.search(" ".join(words_of(sheet.header[at])))]
        _add_only(found, "date", titled or days * (table in OVERNIGHT))  # elsewhere it could be a maturity
    return found


def _add_only(found: Positions, name: str, positions: list[int]) -> None:
    if len(positions) == 1:
        found[name] = positions


def rate_columns(sheet: Sheet, found: Positions) -> dict[str | None, list[int]]:
    """Those that may hold an overnight rate, by the series that their title names."""
    numbers = [at for at in unused(sheet, found) if sheet.mostly(at, is_number)]
    titled = match_header(sheet.header, TABLE_COLUMNS["cdi"]).get("rate", [])
    columns: dict[str | None, list[int]] = {}
    for at in dict.fromkeys([*titled, *numbers]):
        title, named = sheet.header[at], series_in(sheet.header[at])
        if (named or at in titled or _A_RATE.search(" ".join(words_of(title)))) and not is_another_figure(title):
            columns.setdefault(named[0] if len(named) == 1 else None, []).append(at)
    return columns


def label_column(sheet: Sheet) -> int | None:
    """One that names each row's series."""
    texts = (at for at in range(len(sheet.header)) if not sheet.mostly(at, is_number))
    return next((at for at in texts if any(series_in(each) and len(each) < 40 for each in sheet.sample(at))), None)
