"""Which column is which: by its title where that is known, and else by its values."""

import re

from simulator.conventions.options import OPTION_TICKER
from simulator.conventions.tickers import MONTH_LETTERS
from simulator.data.notation import MONTHS, is_day, is_number, plain_words, words_of
from simulator.data.overnight import series_in
from simulator.data.schemas import DI1, OPTIONS, OVERNIGHT
from simulator.data.tabular.sheet import TABLE_COLUMNS, Positions, Sheet, match_header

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
FEDERAL_BONDS = "federal bonds"
_OTHER_PRODUCTS = {
    FEDERAL_BONDS: r"ltn|lft|ntn ?[bcdf]?|((letra|nota)s? do )?tesouro|titulos? publicos?",
    "private bonds": r"debenture|cdb|lc[ia]|cr[ia]",
    "another future": r"(dap|ddi|frc|oc1|dol|wdo)([fghjkmnquvxz]\d\d)?|cupom",
    "another index": r"ipca|igp ?m|inpc|tjlp|poupanca|ibov(espa)?|ptax|dolar",
}


def other_product_in(text: str, at_start: bool = False) -> str | None:
    """Return what a title, a cell or a file's name says that it is of, if that is a product which no table holds."""
    words = plain_words(text)
    find = re.match if at_start else re.search
    return next((name for name, pattern in _OTHER_PRODUCTS.items() if find(rf"\b({pattern})s?\d*\b", words)), None)


def contract_in(text: str) -> str | None:
    """Return the DI1 that a title or a cell names, such as "ODF27 Comdty" or "DI jan/27". A bare "F27" is one too."""
    words = plain_words(re.sub(r"\([^)]*=[^)]*\)", "", text))  # without a terminal's settings
    if not (match := _CONTRACT.search(words)):
        return None
    others = (words[: match.start()] + words[match.end() :]).split()
    if not (match["product"] or match["code"] or {"di", "di1"} & set(others)):
        return None
    ticker = f"DI1{(match['code'] or MONTH_LETTERS[MONTHS[match['name']] - 1]).upper()}{match['year']}"
    return ticker if all(map(_BESIDE_A_CONTRACT.fullmatch, others)) else None


def is_di1_product(text: str) -> bool:
    """Tell whether a label names the DI1 as a product, as "DI1 - DI de 1 dia" and "Futuro de DI" do."""
    words = words_of(text)
    return (
        words[:1] == ["di1"]
        or text.upper().startswith("DI1")
        or ("di" in words and all(_BESIDE_A_CONTRACT.fullmatch(word) or word in ("1", "um", "dia") for word in words))
    )


def is_another_figure(title: str) -> bool:
    return bool(_NOT_THE_SETTLEMENT.search(plain_words(title)))


def names_a_rate(title: str) -> bool:
    words = words_of(title)
    known = all(_A_RATE.fullmatch(word) or _BESIDE_A_RATE.fullmatch(word) for word in words)
    return known and any(map(_A_RATE.fullmatch, words)) and not re.search(r"\b12 ?m|\d(?<!252) ?%", title.lower())


def is_option(text: str) -> bool:
    return bool(OPTION_TICKER.fullmatch(text.strip().upper()))


def unused(sheet: Sheet, positions: Positions) -> list[int]:
    taken = {at for columns in positions.values() for at in columns}
    return [at for at in range(len(sheet.header)) if at not in taken]


def find_columns(sheet: Sheet, table: str, is_dated: bool = False) -> Positions:
    """Return the positions of a table's columns. `is_dated` says that a flag gives the date, so none is guessed."""
    positions = match_header(sheet.header, TABLE_COLUMNS[table])
    if table in OVERNIGHT:
        positions.pop("rate", None)
    for name in {"settlement_pu", "settlement_rate"} & positions.keys():  # beside "Price", "Settle" is the one
        positions[name] = [
            at for at in positions[name] if re.search("ajuste|settle", sheet.header[at], re.I)
        ] or positions[name]
    if table == DI1 and any(sheet.mostly(at, contract_in) for at in positions.get("maturity", ())):
        codes = positions.pop("maturity")  # the exchange calls a code such as F27 the "vencimento", and so do its users
        if not any(any(map(contract_in, sheet.sample(at))) for at in positions.get("ticker", ())):
            positions["ticker"] = codes
    if table in (DI1, OPTIONS) and not {"ticker", "maturity"} & positions.keys():
        names = contract_in if table == DI1 else is_option
        _add_only(positions, "ticker", [at for at in unused(sheet, positions) if any(map(names, sheet.sample(at)))])
    if "date" in TABLE_COLUMNS[table] and "date" not in positions and not is_dated:
        days = [at for at in unused(sheet, positions) if sheet.mostly(at, is_day)]
        titled = [at for at in days if _A_DATE.search(plain_words(sheet.header[at]))]
        # Outside an overnight series, a column of dates with no such title could be the maturity.
        _add_only(positions, "date", days if table in OVERNIGHT and not titled else titled)
    return positions


def _add_only(positions: Positions, name: str, candidates: list[int]) -> None:
    if len(candidates) == 1:
        positions[name] = candidates


def rate_columns(sheet: Sheet, positions: Positions) -> dict[str | None, list[int]]:
    """Return the columns that may hold an overnight rate, by the series that their title names."""
    numbers = [at for at in unused(sheet, positions) if sheet.mostly(at, is_number)]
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
    """Return the position of a column that names each row's series, if there is one."""
    texts = (at for at in range(len(sheet.header)) if not sheet.mostly(at, is_number))
    return next((at for at in texts if any(_LABEL.match(text) for text in sheet.sample(at))), None)
