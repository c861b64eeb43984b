"""A trade sheet's buy or sell column, known by its values."""

import re
from collections.abc import Sequence
from typing import Literal

from simulator.data.notation import words_of
from simulator.data.raw import BLANKS, DASHES

Side = Literal["buy", "sell", "long", "short", "take", "give"]
"""Buying is of the rate for a DI1, where long is of the PU. To take is *tomar*, and to give *dar*."""

_WORDS: dict[Side, str] = {
    "buy": "compra[rs]?|comprad[ao]r?|buy|bought|purchase",
    "sell": "vend(as?|er|edor)|vendid[ao]|sell|sold|sale",
    "long": "ativ[ao]|long|asset|aplicacao|compra(d[ao])? (em |de )?pu",
    "short": "passiv[ao]|short|liability|captacao|vend(a|id[ao]) (em |de )?pu",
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
    r"\b(side|direction|direcao|lado|sentido|ponta|posicao|natureza|operacao|(compra|buy|c|b) ?(venda|sell|v|s)"
    r"|(ativ[ao]|a) ?(passiv[ao]|p)|(tomad[ao]|t) ?(dad[ao]|d))\b"
)
_IN_PU: dict[Side | None, Side] = {"buy": "long", "sell": "short"}


def is_side_title(title: str) -> bool:
    return bool(_TITLE.search(" ".join(words_of(title))))


def sides_in(title: str, cells: Sequence[str], has_other_use: bool) -> list[Side | None] | None:
    """Each row's side, if the column is one of sides. `has_other_use` says that its title is another key's."""
    texts = ["" if cell.strip() in (*BLANKS, *DASHES) else " ".join(words_of(cell)) for cell in cells]
    filled = [text for text in texts if text]
    known = {text: side for text in set(filled) for side, words in _WORDS.items() if re.fullmatch(words, text)}
    letters = set(filled) - known.keys()
    for pair in _INITIALS:
        # A lone "A" may be a rating, and "C" a call.
        is_telling = pair.keys() <= letters or ("v" in pair and "v" in letters)
        if letters & pair.keys() and (is_side_title(title) or (is_telling and not has_other_use)):
            known = pair | known if letters <= pair.keys() or is_telling else known
    if 2 * sum(text in known for text in filled) < max(len(filled), 1):
        return None
    sides = [known.get(text) for text in texts]
    return [_IN_PU.get(side, side) for side in sides] if "pu" in words_of(title) else sides


def sign_of(side: Side, kind: str) -> int | None:
    """Of the quantity. None where the word has no settled meaning for this kind."""
    if side in ("take", "give"):
        # Who takes pays the fixed rate, or borrows.
        taking = {"di1_future": -1, "percent_cdi_swap": 1, "percent_cdi_note": -1}.get(kind)
        return taking and (taking if side == "take" else -taking)
    sign = 1 if side in ("buy", "long") else -1
    return -sign if kind == "di1_future" and side in ("buy", "sell") else sign
