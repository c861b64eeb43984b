"""A table as it lies in a file: its rows without notes and totals, and its titles matched to known columns."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice, zip_longest
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from simulator.arrays import Ints
from simulator.data.delimited import Header, Record
from simulator.data.notation import TYPED, is_number, plain
from simulator.data.raw import BLANKS, DASHES
from simulator.errors import InputError

_SAMPLE = 500

Kind = Literal["text", "date", "number", "amount", "fraction"]
"""An amount is a number that may well have thousands separators, and a fraction is one that may be in percent."""
Positions = dict[str, list[int]]  # of each wanted column; more than one is a fault

_SUMMARY = re.compile(r"\s*(total|m[eé]dia|average|fonte|source)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Columns under the user's own titles. `place` turns a row's index into words such as "line 12"."""

    source: str
    header: list[str]
    columns: list[pa.Array]
    place: Callable[[int], str]
    separator: str | None = None  # of a CSV file
    notes: list[str] = field(default_factory=list)
    footnotes: list[tuple[str, list[str]]] = field(default_factory=list)  # the place and cells of each
    errors: dict[tuple[str, int], str] = field(default_factory=dict)
    """A workbook's error cells, such as "#REF!", by place and column. In `columns` they are empty."""
    headings: list[str] = field(default_factory=list)
    """The rows above the header."""

    def rows(self, kept: Ints) -> "Sheet":
        return replace(
            self, columns=[cells.take(kept) for cells in self.columns], place=lambda row: self.place(int(kept[row]))
        )

    def title(self, at: int) -> str:
        """Return how messages name a column."""
        return self.header[at].strip() or f"column {at + 1}"

    def written(self, at: int, row: int) -> str:
        return str(self.columns[at][row].as_py()).strip().removeprefix(TYPED)

    def sample(self, at: int) -> list[str]:
        """Return distinct filled cells from all over a column."""
        cells = self.columns[at]
        some = cells.take(np.arange(0, len(cells), len(cells) // _SAMPLE + 1)).to_pylist()
        texts = (str(cell).strip().removeprefix(TYPED) for cell in some if cell is not None)
        return [text for text in dict.fromkeys(texts) if text not in (*BLANKS, *DASHES)]

    def mostly(self, at: int, test: Callable[[str], Any]) -> bool:
        sample = self.sample(at)
        return 2 * sum(bool(test(text)) for text in sample) > len(sample)


def sheet_from_records(source: str, records: Iterator[Record], header: Header) -> Sheet:
    """Arrange the records below the header in columns, without comments, repeats of the header and footnotes."""
    headings = [" ".join(cells) for _, cells in islice(records, header.records_above)]
    _, titles = next(records)
    while not titles[-1].strip():
        titles = titles[:-1]
    width = len(titles)
    rows = [(line, cells) for line, cells in records if cells[:width] != titles and not _is_comment(cells)]

    word = "line" if header.separator else "row"
    footnotes = []
    while rows and (_is_footnote(rows[-1][1], width) or (len(rows) > 1 and _is_sum_below(rows[-2][1], rows[-1][1]))):
        line, cells = rows.pop()
        footnotes.append((f"{word} {line}", cells))
    footnotes.reverse()
    if header.separator:
        # Between commas, a cell under an empty title is more likely the decimals of the number before it.
        widest = width if header.separator == "," else len(header.titles)
        _refuse_ragged(source, rows, width, widest, header.separator)
    lines = [line for line, _ in rows]
    return Sheet(
        source,
        titles,
        columns=[pa.array([cells[at] for _, cells in rows], pa.string()) for at in range(width)],
        place=lambda row: f"{word} {lines[row]}",
        separator=header.separator,
        notes=[f"{place} is a note or a total, and was left out" for place, _ in footnotes],
        footnotes=footnotes,
        headings=headings,
    )


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ")


def _is_footnote(cells: list[str], width: int) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    if _SUMMARY.match(filled[0]):
        return True
    # Words, as opposed to a row cut short after its ticker or its date.
    return len(filled) == 1 and width > 1 and bool(re.match(r"\W*[^\W\d]{3,}\b.*[ :]", filled[0]))


def _is_sum_below(above: list[str], cells: list[str]) -> bool:
    """Tell whether a row holds only numbers, each under a word such as Total."""
    return all(
        is_number(cell) and _SUMMARY.match(label)
        for label, cell in zip_longest(above, cells, fillvalue="")
        if cell.strip()
    )


def _refuse_ragged(source: str, rows: Iterable[Record], width: int, widest: int, separator: str) -> None:
    for line, cells in rows:
        if len(cells) < width or any(cell.strip() for cell in cells[widest:]):
            advice = ", and put a number that has a comma in quotation marks" if separator == "," else ""
            raise InputError(
                f"{source}, line {line}: has {len(cells)} fields where the header has {width}; "
                f"give one for each column{advice}"
            )


_UNIT = re.compile(r"%|r\$|\ba\.? ?[adm]\b\.?|\bao (?:ano|dia|mes)\b|\bp\.a\b\.?|\b252\b")
_FILLERS = frozenset(("de", "do", "da", "em", "of", "the"))


@dataclass(frozen=True)
class Column:
    """What a column holds, and its other names. Case, accents, punctuation and a unit such as "% a.a." are ignored."""

    kind: Kind
    aliases: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(map(header_key, self.aliases))


@lru_cache(maxsize=4096)
def header_key(title: str) -> str:
    words = re.findall(r"[a-z0-9]+", _UNIT.sub(" ", plain(title[:200])))
    return "".join(word for word in words if word not in _FILLERS)


def match_header(header: Sequence[str], columns: Mapping[str, Column]) -> Positions:
    """Return the positions of each column that is present. A column's name outranks its aliases."""
    keys = [header_key(title) for title in header]
    names = {header_key(name) for name in columns}
    matched = {}
    for name, column in columns.items():
        positions = [at for at, key in enumerate(keys) if key == header_key(name)]
        positions = positions or [at for at, key in enumerate(keys) if key in column.keys and key not in names]
        if positions:
            matched[name] = positions
    return matched


def aliased(kind: Kind, aliases: str) -> Column:
    return Column(kind, tuple(aliases.split(", ")))


_DATE = aliased(
    "date", "data, dia, dt, data de referência, data ref, data do pregão, pregão, data base, trade date, reference date"
)
_TICKER = aliased("text", "contrato, código, código de negociação, ativo, símbolo, instrumento, contract, symbol")
_VOLUME = aliased("number", "contratos negociados, quantidade negociada, quantidade de contratos")
_MATURITY = "vencimento, data de vencimento, venc, vcto, vencto, maturity date"
_VOL = aliased("fraction", "volatilidade, volatilidade implícita, vol implícita, volatility, implied vol")
_DELTA = aliased("fraction", "delta da call, call delta")
_OVERNIGHT = {
    "date": _DATE,
    "rate": aliased("fraction", "taxa, valor, value, cdi, taxa cdi, di, taxa di, selic, taxa selic"),
}

TABLE_COLUMNS: dict[str, dict[str, Column]] = {
    "di1_settlements": {
        "date": _DATE,
        "ticker": _TICKER,
        "maturity": aliased("date", f"{_MATURITY}, expiry, expiration date"),
        "settlement_pu": aliased(
            "number",
            "pu, pu de ajuste, pu atual, preço unitário, preço de ajuste, preço de ajuste atual, ajuste, ajuste atual, "
            "preço, settlement price, settlement, settle, px settle, price",
        ),
        "settlement_rate": aliased("fraction", "taxa, taxa de ajuste, rate"),
        "volume": _VOLUME,
        "open_interest": aliased("number", "contratos em aberto, posição em aberto"),
    },
    "cdi": _OVERNIGHT,
    "selic": _OVERNIGHT,
    "idi_vols": {"date": _DATE, "maturity": aliased("date", _MATURITY), "delta": _DELTA, "vol": _VOL},
    "di1_option_vols": {
        "date": _DATE,
        "expiry": aliased("date", "vencimento da opção, expiração, data de exercício, option expiry, expiry date"),
        "maturity": aliased("date", f"{_MATURITY}, vencimento do futuro"),
        "delta": _DELTA,
        "vol": _VOL,
    },
    "option_prices": {
        "date": _DATE,
        "ticker": Column("text", (*_TICKER.aliases, "série", "opção", "option", "instrumento financeiro")),
        "premium": aliased(
            "number", "prêmio, prêmio de referência, preço de referência, reference price, preço, price"
        ),
        "average": aliased("number", "preço médio, prêmio médio, average price"),
        "volume": _VOLUME,
    },
    "bond_rates": {
        "date": _DATE,
        "kind": aliased("text", "título, tipo, tipo de título, papel, bond, bond type"),
        "maturity": aliased("date", _MATURITY),
        "rate": aliased("fraction", "taxa, taxa indicativa, tx indicativa, tx indicativas, indicative rate, yield"),
    },
    "copom": {
        "effective_date": aliased("date", "vigência, data de vigência, início da vigência, data efetiva"),
        "decision_date": aliased("date", "data da decisão, data da reunião, meeting date"),
        "target_rate": aliased("fraction", "meta, meta selic, selic meta, meta da selic, target, selic target"),
    },
}
