"""The words and number formats of a report."""

import datetime
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.errors import FIELD, Notice, filled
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
        return self.local(amount(value, decimals))

    def local(self, text: str) -> str:
        """A number, from its English spelling."""
        return text if self.code == "en" else text.translate(_SWAP_MARKS)

    def count(self, number: int, noun: str) -> str:
        """Such as "1 path" or "1,024 paths"."""
        return f"{self.number(number, 0)} {self.words['nouns'][noun][int(number != 1)]}"

    def date(self, day: Any) -> str:
        return ABSENT if pd.isna(day) else pd.Timestamp(day).strftime("%Y-%m-%d" if self.code == "en" else "%d/%m/%Y")

    def warnings(self, info: Mapping[str, Any]) -> list[str]:
        """The run's, in this language. One with no translation, such as a user's own, stays as it is."""
        sentences, stored = info.get("warnings", []), info.get("warning_templates", [])
        known = {notice: notice for notice in map(Notice.from_json, stored)}
        return [self.notice(known.get(sentence) or self._recognised(sentence, "warnings")) for sentence in sentences]

    def notice(self, notice: Notice) -> str:
        translation = self._templates("warnings", "warning_parts").get(notice.template)
        return filled(translation, notice.values, self._spelt) if translation else str(notice)

    def _spelt(self, value: Any, style: str) -> str:
        if isinstance(value, Notice):
            return self.notice(value)
        if isinstance(value, datetime.date):
            return self.date(value)
        return value if isinstance(value, str) else format(value, style).translate(_SWAP_MARKS)

    def _templates(self, *tables: str) -> dict[str, str]:
        return {key: text for table in tables for key, text in self.words.get(table, {}).items()}

    def _recognised(self, text: str, *tables: str) -> Notice:
        """Earlier releases stored sentences alone. The most exact template that fits gives the values."""
        for template in sorted(self._templates(*tables), key=_exactness, reverse=True):
            parts = FIELD.split(template)
            if found := re.fullmatch("(.+?)".join(map(re.escape, parts[::3])), text, re.DOTALL):
                values = zip(parts[1::3], found.groups(), strict=True)
                return Notice(template, **{name: self._typed(name, value) for name, value in values})
        return Notice(text)

    def _typed(self, name: str, text: str) -> Any:
        if name == "id":
            return text
        if name == "count" and re.fullmatch(r"[\d,]+", text):
            return int(text.replace(",", ""))
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return datetime.date.fromisoformat(text)
        return self._recognised(text, "warnings", "warning_parts")


def _exactness(template: str) -> tuple[int, int]:
    return len(FIELD.split(template)[0]), len(FIELD.sub("", template))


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
