"""A trade sheet's buy or sell column, known by its values."""

import re
from collections.abc import Sequence
from typing import Literal

from simulator.data.notation import TYPED, plain_words
from simulator.data.raw import BLANKS, DASHES

Side = Literal["buy", "sell", "long", "short", "take", "give", "sell or short"]
"""Buying is of the rate for a DI1, where long is of the PU. To take is *tomar*, and to give *dar*."""

_WORDS: dict[Side, str] = {
    "buy": "compra[rs]?|comprad[ao]r?|buy|bought|purchase",
    "sell": "vend(as?|er|edor)|vendid[ao]|sell|sold|sale",
    "long": "ativ[ao]|long|aplicacao|compra(d[ao])? (em |de )?pu",
    "short": "passiv[ao]|short|captacao|vend(a|id[ao]) (em |de )?pu",
    "take": "toma(r|d[ao]r?)?( em taxa)?|compra(d[ao])? (em |de )?taxa",
    "give": "(dar?|dad[ao]|doad(o|a|or)|aplicad[ao]r?)( em taxa)?|vend(a|id[ao]) (em |de )?taxa",
}
_INITIALS: tuple[dict[str, Side], ...] = (
    {"c": "buy", "v": "sell"},
    {"b": "buy", "s": "sell"},
    {"a": "long", "p": "short"},
    {"l": "long", "s": "short"},
    {"t": "take", "d": "give"},
)
_TITLE = re.compile(
    r"\b(side|direction|direcao|lado|sentido|ponta|posicao|natureza|operacao|movimento|sinal|pay ?rec\w*"
    r"|(compra|buy|c|b) ?(venda|sell|v|s)|(ativ[ao]|a) ?(passiv[ao]|p)|(tomad[ao]|t) ?(dad[ao]|d))\b"
)
_NOT_A_SIDE = re.compile(r"\b(data|date|no|n|num(ero)?|id|codigo|valor)\b")
_HINTS = re.compile(rf"\b({'|'.join(_WORDS.values())}|comp|vend|titular|lancador|pa(y|ga)\w*|rec(eive|ebe)\w*)\b")
# What is bought, where the title says it.
_OF_THE_TITLE: dict[str, tuple[Side, Side]] = {
    "pu": ("long", "short"),
    "pre|fixa|fixed": ("give", "take"),
    "taxa|rate": ("take", "give"),
}


def is_side_title(title: str) -> bool:
    words = plain_words(title)
    return bool(_TITLE.search(words)) and not _NOT_A_SIDE.search(words)


def sides_in(title: str, cells: Sequence[str], is_id: bool) -> list[Side | None] | None:
    """Return each row's side, or None unless most cells are sides. `is_id` says that the title is one of trade ids."""
    texts = ["" if cell.strip() in (*BLANKS, *DASHES) else plain_words(cell) for cell in cells]
    filled = [text for text in texts if text]
    sides = _vocabulary(title, set(filled))
    count = sum(text in sides for text in filled)
    if not count or 2 * count < len(filled):
        return None
    if is_id and not is_side_title(title) and (count < len(filled) or {"long", "short"} & set(filled)):
        return None
    for words, (bought, sold) in _OF_THE_TITLE.items():
        if re.search(rf"\b({words})\b", plain_words(title)):
            meanings = {"buy": bought, "long": bought, "sell": sold, "short": sold, "sell or short": sold}
            sides = {text: meanings.get(side, side) for text, side in sides.items()}
            break
    return [sides.get(text) for text in texts]


def _vocabulary(title: str, texts: set[str]) -> dict[str, Side]:
    """Map the words and initials of a column to the sides that they stand for."""
    sides = {text: side for text in texts for side, words in _WORDS.items() if re.fullmatch(words, text)}
    letters = texts - sides.keys()
    for pair in _INITIALS:
        # Under any other title "A" may be a rating, and "C" a call.
        fits_title = is_side_title(title) and (letters <= pair.keys() or pair.keys() <= letters)
        if fits_title or letters == pair.keys() == {"c", "v"}:
            sides = pair | sides
    # An S alone may stand for either word, and for a DI1 they are opposites.
    if "s" in sides and ("b" in letters) == ("l" in letters) and not re.search(r"\bb(uy)?\W*s", title.lower()):
        sides["s"] = "sell or short"
    return sides


def hints_at_sides(title: str, cells: Sequence[str], is_id: bool = False) -> bool:
    """Tell whether a column that cannot be read as sides may still say which trades were sold."""
    signs = {cell.strip().lstrip(TYPED) for cell in cells} - {""}
    if is_side_title(title) and (signs <= {"+", "-", "1", "+1", "-1"} or re.search("ativ|passiv", title.lower())):
        return bool(signs - {"+", "1", "+1"})
    texts = {plain_words(cell) for cell in signs}
    has_initials = texts == {"b", "s"} if is_id else bool(texts & set("bscv"))  # ids may well be a, b and c
    return has_initials or any(map(_HINTS.search, texts))


def sign_of(side: Side, kind: str) -> int | None:
    """Return the sign that a side gives the quantity, or None if it has no settled meaning for this kind of trade."""
    if side in ("take", "give"):
        # Who takes pays the fixed rate, or borrows.
        taking = {"di1_future": -1, "percent_cdi_swap": 1, "percent_cdi_note": -1, "fixed_note": -1}.get(kind)
        if taking is None:
            return None
        return taking if side == "take" else -taking
    if side == "sell or short" and kind == "di1_future":
        return None
    sign = 1 if side in ("buy", "long") else -1
    return -sign if kind == "di1_future" and side in ("buy", "sell") else sign


def unsettled_side(side: Side, kind: str) -> str:
    """Return the fault of a side to which `sign_of` gives no sign."""
    if side == "sell or short":
        return "S may be sell, which is long PU, or short, which is short PU; write the word in full"
    return f"tomado and dado have no meaning for a {kind}; use compra or venda"
