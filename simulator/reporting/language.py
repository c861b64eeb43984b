"""The words and number formats of a report."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.reporting.numbers import ABSENT, amount
from simulator.results import RunTables

_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Language:
    code: str = "en"
    """`en` or `pt-BR`."""

    @classmethod
    def of(cls, tables: RunTables) -> "Language":
        """The language that the run's scenario asks for."""
        return cls(tables.info.get("scenario", {}).get("output", {}).get("language") or "en")

    @property
    def words(self) -> dict[str, Any]:
        """This language's tables of every file in `wording/`, merged."""
        return _wording()[self.code]

    def number(self, value: float, decimals: int = 2) -> str:
        """With thousands grouped, no negative zero, and a dash for what is not a number."""
        text = amount(value, decimals)
        return text if self.code == "en" else text.translate(_SWAP_MARKS)

    def count(self, number: int, noun: str) -> str:
        """Such as "1 path" or "1,024 paths"."""
        return f"{self.number(number, 0)} {self.words['nouns'][noun][int(number != 1)]}"

    def date(self, day: Any) -> str:
        return ABSENT if pd.isna(day) else pd.Timestamp(day).strftime("%Y-%m-%d" if self.code == "en" else "%d/%m/%Y")

    def warning(self, message: str) -> str:
        """A run's warning in this language, or as it stands if no pattern knows it."""
        for pattern, translation in self.words.get("warnings", {}).items():
            if found := re.fullmatch(pattern, message, re.DOTALL):
                return translation.format(*map(self._local, found.groups("")))
        return message

    def _local(self, text: str) -> str:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return "/".join(reversed(text.split("-")))
        return text.translate(_SWAP_MARKS) if re.fullmatch(r"-?[\d,.]+%?", text) else text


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
