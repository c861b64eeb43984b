"""What desks write for a product, a rate or a schedule, as a scenario would spell it."""

import re
from typing import Any

from simulator.data.notation import plain
from simulator.data.tabular.sheet import header_key

_FLOATING = "note, nota, cdb, lf, letra financeira, debênture, deb, empréstimo, loan, ccb, lci, lca"
PRODUCT_NAMES = {
    "percent_cdi_note": f"{_FLOATING}, cdb pós, cdb di, cdb cdi, debênture di, debênture cdi",
    "fixed_note": ", ".join(
        f"{word} {fixed}" for word in _FLOATING.split(", ") for fixed in ("pré", "prefixado", "prefixada")
    ),
    "ltn": "tesouro prefixado, letra do tesouro nacional",
    "ntnf": "tesouro prefixado com juros semestrais",
    "lft": "tesouro selic, letra financeira do tesouro",
    "percent_cdi_swap": "swap, swap di x pré, swap cdi x pré",
    "di1_future": "future, di1, futuro, futuro de di, di futuro, futuro de di1",
    "idi_option": "idi, opção de idi, opção sobre idi",
    "di1_option": "opção de di1, opção sobre di1",
    "copom_option": "opção de copom, opção copom, copom, cpm",
    "forward_rate_option": "opção de taxa a termo",
}
_KINDS = {header_key(word): kind for kind, words in PRODUCT_NAMES.items() for word in (kind, *words.split(", "))}
_BONDS = ("ltn", "ntnf", "lft")
_NOTES = ("percent_cdi_note", "fixed_note")
_WITH_A_YEAR = re.compile(r"(?P<name>.+?)\s+(?P<year>20\d\d)(\s*\((LTN|NTN-?F|LFT)\))?")
_STATES_TERMS = re.compile(r"[%+]|\b(pre|prefixad[ao]|pos|c?di|selic)\b")
_TYPES = {"opcao de compra": "call", "opcao de venda": "put"}
_FREQUENCIES = {
    "1m": "mensal mensais monthly",
    "2m": "bimestral",
    "3m": "trimestral trimestrais quarterly",
    "4m": "quadrimestral",
    "6m": "semestral semestrais semiannual",
    "12m": "anual anuais annual",
}
_TENORS = {word: tenor for tenor, words in _FREQUENCIES.items() for word in words.split()}
_AT_THE_END = {"bullet", "novencimento", "vencimento", "final", "nofinal", "nao", "sem", "none", "zero", "atmaturity"}
_NOT_COVERED = re.compile(
    r"\b(ntn.?[bc]|dap([a-z]\d\d)?|ipca|igp.?m?|inpc|dolar(es)?|dollars?|usd|eur|euros?|ptax|cambial|sofr|tr|tjlp|tlp)\b"
    r"|us\$"
)
_REPO = re.compile(r"\b(repos?|compromissadas?)\b")
_INFLATION = re.compile(r"\b(ntn.?[bc]|ipca|igp.?m|inpc)\b")
_NUMBER = r"(\d+(?:[.,]\d+)?) ?%"
_FORMULA = re.compile(rf"(?:{_NUMBER} ?)?(?:d[oa] )?c?di(?: ?\+ ?(?:{_NUMBER})?(?: ?a\.?a\.?)?)?")
_QUOTED_BY = {
    "ltn": "yield",
    "ntnf": "yield",
    "lft": "yield",
    "di1_future": "price",
    "fixed_note": "fixed_rate",
    "percent_cdi_swap": "fixed_rate",
}
_SAYS_WHAT = re.compile(r"indexador|indice|index|taxa|remuneracao|produto|titulo|papel|correcao|atualizacao")
_LOWEST_PERCENT = 50  # from here on a rate is a percentage of the CDI


def not_covered(title: str, text: str, is_a_term: bool, is_fixed: bool) -> str | None:
    """Return the fault of a cell, even an ignored one, that links its row to inflation, a currency or another index.

    An id or a remark counts only beside a fixed rate, which could be a real one. Elsewhere it may name what is hedged.
    """
    words = plain(text)
    title = plain(title)
    if _REPO.search(words) and (is_a_term or _SAYS_WHAT.search(title)):
        return f"'{text[:40]}' is a repo, which dihedge cannot price; remove the row"
    is_foreign = re.search("moeda|currency", title) and header_key(text) not in ("", "brl", "real", "reais")
    if _INFLATION.search(title) and re.search("[1-9]", text):
        text = f"{title} {text}"
    elif is_a_term or _SAYS_WHAT.search(title):
        if not _NOT_COVERED.search(words):
            return None
    elif not (is_foreign or (is_fixed and _INFLATION.search(words))):
        return None
    return (
        f"'{text[:40]}' is linked to inflation, a currency or another index, which dihedge cannot price; "
        "remove the row, or those words if they are only a remark"
    )


def translate(cells: dict[str, Any], is_month_first: bool) -> None:
    """Rewrite a row's cells as a scenario's keys and values. Raise ValueError for words that say nothing certain."""
    for title in ("type", "ticker"):  # "tipo" and "ativo" may be the product
        if header_key(cells.get(title, "")) in _KINDS and "kind" not in cells:
            cells["kind"] = cells.pop(title)
    if "kind" in cells:
        cells["kind"] = _kind(cells["kind"], cells.get("maturity", ""))
    if "type" in cells:
        cells["type"] = _TYPES.get(plain(cells["type"]), cells["type"])
    _schedules(cells, is_month_first)
    _rates(cells)


def _kind(product: str, maturity: str) -> str:
    """Return the kind of a product whose name may carry its year or its issuer, or else the name as it is."""
    if kind := _KINDS.get(header_key(product)):
        return kind
    if (dated := _WITH_A_YEAR.fullmatch(product)) and (kind := _KINDS.get(header_key(dated["name"]))) in _BONDS:
        if re.match(r"\d{4}-", maturity) and not maturity.startswith(dated["year"]):
            raise ValueError(f"'{product[:60]}' does not mature on {maturity}; correct one of them")
        return kind
    name, *issuer = re.split(r"\s+[-–]\s+", product, maxsplit=1)
    if issuer and (kind := _KINDS.get(header_key(name))) in _NOTES and not _STATES_TERMS.search(plain(issuer[0])):
        return kind
    return product


def _schedules(cells: dict[str, Any], is_month_first: bool) -> None:
    """Rewrite the coupons as a tenor or a list of dates, and the amortisation as shares by date."""
    for key in [key for key in ("coupons", "amortisation") if key in cells]:
        text = cells.pop(key)
        if header_key(text) in _AT_THE_END or re.fullmatch(r"0([.,]0+)? ?%?", text):
            cells[key] = None  # and not the table's default
            continue
        if is_month_first and "/" in text:
            raise ValueError(f"{key} has dates in a file that puts the month first; write them as YYYY-MM-DD")
        entries = re.split(r"\s*[|;\n]\s*|,?\s+(?=\d+[-/])", text.strip())
        if key == "amortisation":
            pairs = [re.split(r"\s*[=:]\s*|\s+", entry, maxsplit=1) for entry in entries]
            if any(len(pair) != 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
                raise ValueError(
                    f"amortisation '{text[:40]}' is not known; write it like 2027-01-04=50% | 2028-01-03=50%"
                )
            cells[key] = dict(pairs)
        elif cells.get("kind") == "ntnf" and (
            _TENORS.get(header_key(text), text) == "6m" or re.match(r"10([.,]0+)? ?%", text)
        ):
            continue  # what every NTN-F pays
        else:
            cells[key] = entries if re.match(r"\d+[-/]", text) else _TENORS.get(header_key(text), text)


def _rates(cells: dict[str, Any]) -> None:
    """Turn a row's rate ("taxa") and index ("indexador") into the keys by which its product is quoted."""
    index = plain(cells.pop("index", ""))
    rate = cells.pop("rate", None)
    if cells.get("kind") == "lft" and index.strip("+ ") == "selic":
        index = ""
    is_fixed = header_key(index) in ("pre", "prefixado", "prefixada")
    floating = _FORMULA.fullmatch(index.lstrip("% "))
    if index and not (is_fixed or floating):
        raise ValueError(f"the index '{index[:40]}' is not known; write CDI, CDI + or pré")
    has_fixed_rate_alone = "fixed_rate" in cells and not (floating or {"percent", "spread"} & cells.keys())
    if cells.get("kind") == "percent_cdi_note" and (is_fixed or has_fixed_rate_alone):
        cells["kind"] = "fixed_note"
    kind = cells.get("kind", "")
    if not kind and str(cells.get("ticker", "")).upper().startswith("DI1"):
        kind = "di1_future"
    if floating and kind in ("ltn", "ntnf", "fixed_note"):
        raise ValueError(f"a {kind} pays a fixed rate, but its index is '{index[:40]}'; correct one of them")

    lacks_spread = index.endswith("+")
    terms = _terms(floating) if floating else []
    if formula := _FORMULA.fullmatch(plain(str(rate))):
        terms += _terms(formula)
    elif rate is not None:
        terms.append(_bare_rate(rate, kind, lacks_spread))
    for key, value in terms:
        if key in cells:
            raise ValueError(f"two columns give its {key}; keep one")
        cells[key] = value
    if lacks_spread and rate is None and not {"spread", "percent"} & cells.keys():
        raise ValueError(f"its index is '{index[:40]}', but its spread is empty; fill it in")
    if formula or (floating and "spread" in cells):
        cells.setdefault("percent", "100%")


def _bare_rate(rate: Any, kind: str, lacks_spread: bool) -> tuple[str, Any]:
    """Return the key and the value that a rate with no formula stands for."""
    is_large = _percentage(rate) >= _LOWEST_PERCENT
    if kind == "percent_cdi_swap" and plain(str(rate)) == "par":
        return "fixed_rate", None
    if lacks_spread and not is_large:
        return "spread", rate
    if kind == "percent_cdi_note" and is_large and not lacks_spread:
        return "percent", rate
    if kind in _QUOTED_BY and not is_large:
        return _QUOTED_BY[kind], rate
    raise ValueError(f"the rate {rate} does not say of what; write 110% CDI or CDI + 2%, or a product such as CDB pré")


def _terms(formula: re.Match[str]) -> list[tuple[str, Any]]:
    return [(key, f"{number}%") for key, number in zip(("percent", "spread"), formula.groups(), strict=True) if number]


def _percentage(rate: Any) -> float:
    return float(rate[:-1]) if re.fullmatch(r"[\d.]+%", str(rate)) else 0.0
