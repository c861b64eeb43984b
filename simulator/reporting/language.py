"""The words and number formats of a report."""

import datetime
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.errors import Notice, filled
from simulator.reporting.numbers import ABSENT, amount
from simulator.results.tables import RunTables

_SWAP_MARKS = str.maketrans(",.", ".,")

Words = dict[str, Any]
"""A table of a file in `wording/`."""


@dataclass(frozen=True)
class Language:
    code: str = "en"
    """`en` or `pt-BR`."""

    @classmethod
    def of(cls, tables: RunTables) -> "Language":
        """The language that the run's scenario asks for."""
        return cls(tables.info.get("scenario", {}).get("output", {}).get("language") or "en")

    @property
    def words(self) -> Words:
        """This language's tables of every file in `wording/`, merged."""
        return _wording()[self.code]

    def number(self, value: float, decimals: int = 2) -> str:
        """With thousands grouped, no negative zero, and a dash for what is not a number."""
        return self.local(amount(value, decimals))

    def reais(self, value: float) -> str:
        """An amount in a sentence, with cents only where it is small."""
        return f"R$\N{NO-BREAK SPACE}{self.number(value, 0 if abs(value) >= 1_000 else 2)}"

    def local(self, text: str) -> str:
        """A number, from its English spelling."""
        return text if self.code == "en" else text.translate(_SWAP_MARKS)

    def unit(self, symbol: str) -> str:
        return self.words["document"]["script"].get(symbol, symbol)

    def count(self, number: int, noun: str) -> str:
        """Such as "1 path" or "1,024 paths"."""
        return f"{self.number(number, 0)} {self.words['nouns'][noun][int(number != 1)]}"

    def date(self, day: Any) -> str:
        return ABSENT if pd.isna(day) else pd.Timestamp(day).strftime("%Y-%m-%d" if self.code == "en" else "%d/%m/%Y")

    def warnings(self, info: Mapping[str, Any]) -> list[str]:
        """A run's warnings in this language. One with no translation, such as a user's own, stays as it is."""
        return [self.notice(Notice.from_json(stored)) for stored in info["warning_templates"]]

    def notice(self, notice: Notice) -> str:
        translation = self.translations.get(notice.template)
        return filled(translation, notice.values, self._spelt) if translation else str(notice)

    @property
    def translations(self) -> dict[str, str]:
        """Of warnings and their parts, by the English template."""
        return self.words.get("warnings", {}) | self.words.get("warning_parts", {})

    def _spelt(self, value: Any, style: str) -> str:
        if isinstance(value, Notice):
            return self.notice(value)
        if isinstance(value, datetime.date):
            return self.date(value)
        return value if isinstance(value, str) else format(value, style).translate(_SWAP_MARKS)


@cache
def _wording() -> dict[str, Any]:
    merged: dict[str, Any] = {"en": {}, "pt-BR": {}}
    for path in sorted(Path(__file__).with_name("wording").glob("*.toml")):
        _merge(merged, tomllib.loads(path.read_text(encoding="utf-8")))
    return merged


def _merge(into: dict[str, Any], tables: dict[str, Any]) -> None:
    for name, value in tables.items():
        if isinstance(value, dict):
            _merge(into.setdefault(name, {}), value)
        else:
            into[name] = value
