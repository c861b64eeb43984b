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
# A title is known only if each of its words is. One more, such as "acumulado" or "anterior", makes it another figure.
_A_QUOTE = r"taxas?|tx|rate|valor|value|price|preco|px|last|close|ultimo|fechamento"
_FILLER = r"d[aeo]|em|of|a|aa|ao|ano|anual|annual|base|252|b3|bmf|bm|f"
_BESIDE_A_CONTRACT = re.compile(
    rf"{_A_QUOTE}|{_FILLER}|pu|unitario|ajuste|atual|settle(ment)?|di1?|fut(uro|ure)?|contrato|venc(imento)?|comdty"
    r"|ajust|p|prov|moeda|orig(inal)?|adj|by|ca|s|in|currency"  # Economatica's words for a price as it was quoted
)
_A_RATE = re.compile(rf"{_A_QUOTE}|cdi|di|selic|juros|interest|media|average|fator|factor|variacao")
_BESIDE_A_RATE = re.compile(
    rf"{_FILLER}|cetip|over(night)?|efetiva|effective|anualizad[ao]|annuali[sz]ed|diari[ao]|daily|dia|d|ad|p|m|am|mes"
    r"|mensal|trade|pct|percent(ual)?|decimal|basis|in|terms|per|y|year|day|11|12|1178|4389"
)
_NOT_THE_SETTLEMENT = re.compile(
    r"\b(anterior|previous|prev|corrigido|d 1|m[ia][nx]\w*|abertura|open|high|low|bid|ask)\b"
)
_LABEL = re.compile(r"(taxa |meta )?(cdi|di|selic)\b.{0,30}$", re.IGNORECASE)
_A_DATE = re.compile(r"\b(data|dates?|dt|dia|day|refdate)\b(?!.*\b(venc|matur|expir))")
_OTHER_PRODUCTS = {
    "federal bonds": r"ltn|lft|ntn ?[bcdf]?|((letra|nota)s? do )?tesouro|titulos? publicos?",
    "private bonds": r"debenture|cdb|lc[ia]|cr[ia]",
    "another future": r"(dap|ddi|frc|oc1|dol|wdo)([fghjkmnquvxz]\d\d)?|cupom",
    "another index": r"ipca|igp ?m|inpc|tjlp|poupanca|ibov(espa)?|ptax|dolar",
}


def other_product_in(text: str, at_start: bool = False) -> str | None:
    """Return what a title, a cell or a file's name says that it is of, if that is a product which no table holds."""
    words, find = " ".join(words_of(text)), re.match if at_start else re.search
    return next((name for name, pattern in _OTHER_PRODUCTS.items() if find(rf"\b({pattern})s?\d*\b", words)), None)


def contract_in(text: str) -> str | None:
    """The DI1 that a title or a cell names, such as "ODF27 Comdty" or "DI jan/27". A bare "F27" is one too."""
    words = " ".join(words_of(re.sub(r"\([^)]*=[^)]*\)", "", text)))  # without a terminal's settings
    if not (found := _CONTRACT.search(words)):
        return None
    others = (words[: found.start()] + words[found.end() :]).split()
    if not (found["product"] or found["code"] or {"di", "di1"} & set(others)):
        return None
    ticker = f"DI1{(found['code'] or MONTH_LETTERS[MONTHS[found['name']] - 1]).upper()}{found['year']}"
    return ticker if all(map(_BESIDE_A_CONTRACT.fullmatch, others)) else None


def is_di1_product(text: str) -> bool:
    """As in "DI1 - DI de 1 dia" or "Futuro de DI"."""
    words = words_of(text)
    return (
        words[:1] == ["di1"]
        or text.upper().startswith("DI1")
        or ("di" in words and all(_BESIDE_A_CONTRACT.fullmatch(word) or word in ("1", "um", "dia") for word in words))
    )


def is_another_figure(title: str) -> bool:
    return bool(_NOT_THE_SETTLEMENT.search(" ".join(words_of(title))))


def names_a_rate(title: str) -> bool:
    words = words_of(title)
    known = all(_A_RATE.fullmatch(word) or _BESIDE_A_RATE.fullmatch(word) for word in words)
    return known and any(map(_A_RATE.fullmatch, words)) and not re.search(r"\b12 ?m|\d(?<!252) ?%", title.lower())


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
    for name in {"settlement_pu", "settlement_rate"} & found.keys():  # beside "Price", "Settle" is the one
        found[name] = [at for at in found[name] if re.search("ajuste|settle", sheet.header[at], re.I)] or found[name]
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
        if names_a_rate(title):
            columns.setdefault(named[0] if len(named) == 1 else None, []).append(at)
    # Beside other numbers, a return is one of the user's own figures.
    if not columns and len(numbers) == 1 and words_of(sheet.header[numbers[0]]) in (["return"], ["retorno"]):
        return {None: numbers}
    return columns


def label_column(sheet: Sheet) -> int | None:
    """One that names each row's series."""
    texts = (at for at in range(len(sheet.header)) if not sheet.mostly(at, is_number))
    return next((at for at in texts if any(_LABEL.match(each) for each in sheet.sample(at))), None)
