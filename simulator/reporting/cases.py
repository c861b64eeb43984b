"""A sweep's cases: their names in words, and their settings."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd

from simulator.analysis.changes import flattened
from simulator.reporting.language import Language

_SETTING = re.compile(r"(?:^|; )((?:market|trades|methods|strategies|costs)[^=;]*)=")
_SETS_A_SIDE = re.compile(r"trades(\.\d+(\.quantity)?)?")
_LISTS = ("methods", "strategies")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?![\w.]*\.)")


class CaseNames:
    """`strategies.0.band=25` reads as "no-trade band in contracts: 25". The tables on disk keep the first form."""

    def __init__(self, info: Mapping[str, Any], language: Language) -> None:
        scenario = info.get("scenario", {})
        self._language, self._words = language, language.words["cases"]
        self._cases = info.get("cases", {})
        self._owners = {name: [table.get("id") for table in scenario.get(name, [])] for name in _LISTS}
        self._owners["trades"] = info.get("trade_tables", [])  # a sweep counts tables, and one may make many trades
        swept_keys: Mapping[str, str] = next(iter(self._cases.values()), {})
        self._keys = {key: self._key_in_words(key) for key in swept_keys}
        if len(set(self._keys.values())) < len(self._keys):  # words that would not tell two settings apart
            self._keys = {key: key.replace(".", " ").replace("_", " ") for key in self._keys}

    def __call__(self, case: object, without: object = "") -> str:
        """Name a case in words, leaving out the settings of `without`, which is the name of its contest."""
        if self._settings(case):
            return self.shared([case], without)
        return "" if case == without else str(case)

    def shared(self, cases: Sequence[object], without: object = "") -> str:
        """Name the settings that these cases have in common, leaving out those of the contest `without`."""
        first, *others = map(self._settings, cases)
        given = self._settings(without)
        keys = [key for key in first if key not in given and all(other[key] == first[key] for other in others)]
        return "; ".join(f"{self.key(key)}: {self.value(first[key])}" for key in keys)

    def brief(self, cases: Sequence[str]) -> tuple[str, dict[str, str]]:
        """The swept settings in words, and each case by its values alone, for a chart that has no room for more."""
        keys = "; ".join(map(self.key, self._settings(cases[0])))
        return keys, {case: "; ".join(map(self.value, self._settings(case).values())) or case for case in cases}

    def _settings(self, case: object) -> Mapping[str, str]:
        """The swept values of a case, or those that the name of a contest spells out."""
        first, *parts = _SETTING.split(str(case))
        return self._cases.get(case) or ({} if first else dict(zip(parts[::2], parts[1::2], strict=True)))

    def key(self, key: str) -> str:
        """A swept key in words."""
        return self._keys.get(key) or self._key_in_words(key)

    def value(self, text: str) -> str:
        """A swept value in words, with the language's dates and decimal mark."""
        if text in self._words["values"]:
            return str(self._words["values"][text])
        text = re.sub(r"(\d): ", r"\1 ", text[1:-1]) if text[:1] == "{" and text[2:] else text
        text = _DATE.sub(lambda day: self._language.date(day[0]), text)
        return _DECIMAL.sub(lambda number: self._language.local(number[0].removesuffix(".0")), text)

    def _key_in_words(self, key: str) -> str:
        section, *path = key.split(".")
        owners, owner = self._owners.get(section), ""
        if owners is not None and path and path[0].isdigit():
            number = int(path.pop(0))
            if 1 < len(owners) > number:
                owner = owners[number]
        names = self._words["settings"]
        parts = [str(int(part) + 1) if part.isdigit() else names.get(part, part.replace("_", " ")) for part in path]
        words = " ".join(parts) or names[section]
        if section == "market" and key.endswith(("alpha", "theta", "sigma")):  # which a method has too
            owner = names["market"]
        return self._words["of"].format(setting=words, owner=owner) if owner else words


def settings_by_case(info: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each case's settings by dotted key. A swept value is as it was typed, and the others are resolved."""
    scenario = info.get("scenario", {})
    sweep = scenario.get("sweep") or {}
    base = flattened({name: scenario[name] for name in ("market", *_LISTS, "costs") if name in scenario})
    cases = {} if info.get("cases") else {"base": base}
    for name, values in zip(info.get("cases", {}), itertools.product(*sweep.values()), strict=False):
        settings = base
        for swept, value in zip(sweep, values, strict=True):
            untouched = {key: kept for key, kept in settings.items() if not f"{key}.".startswith(f"{swept}.")}
            settings = untouched | flattened(value, swept)
        cases[name] = settings
    return cases


def under(prefix: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings whose dotted keys begin with `prefix`, without it."""
    return {key.removeprefix(f"{prefix}."): value for key, value in settings.items() if key.startswith(f"{prefix}.")}


def table_named(name: str, section: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """One case's settings of a method or a strategy. Where a sweep sets the kind, that may be the name."""
    listed = under(section, settings)
    tables = [under(number, listed) for number in dict.fromkeys(key.partition(".")[0] for key in listed)]
    by_id = next((table for table in tables if name == table.get("id", table.get("kind"))), None)
    return by_id or next((table for table in tables if name == table.get("kind")), {})


def unhedged_test(info: Mapping[str, Any]) -> Callable[[str, str], bool]:
    """Make a function that tells, from a case and a strategy's id, whether that strategy is `unhedged`."""
    cases = settings_by_case(info)
    return cache(lambda case, name: table_named(name, "strategies", cases.get(case, {})).get("kind") == "unhedged")


def without_options(summary: pd.DataFrame, info: Mapping[str, Any]) -> list[bool]:
    """For each row, whether its vega hedge held no option, and so is the plain delta hedge."""
    cases = settings_by_case(info)

    @cache
    def hedges_vega(case: str, name: str) -> bool:
        return table_named(name, "strategies", cases.get(case, {})).get("kind") in ("delta_vega", "strip")

    holds_none = (summary["hedge_options_mean"] == 0) & ~(summary["hedge_options_sd"] > 0)
    rows = zip(holds_none, summary["case"], summary["strategy"], strict=True)
    return [none and hedges_vega(case, name) for none, case, name in rows]


def vol_moves(market: Mapping[str, Any]) -> bool:
    """Whether these are the settings of a market whose vol moves as history's does, so that its tails may be quoted."""
    return market.get("kind") == "stochastic_vol" and market.get("vol_of_vol") not in (0, "0%")


def sides(info: Mapping[str, Any]) -> dict[str, str]:
    """Whether each trade was "sold" or "bought"; and each book, if its trades are all on one side."""
    scenario = info.get("scenario", {})
    if any(_SETS_A_SIDE.fullmatch(key) for key in scenario.get("sweep", {})):
        return {}
    found = defaultdict(set)
    for trade in scenario.get("trades", []):
        found[trade.get("book") or trade.get("id")].add("sold" if trade.get("quantity", 1) < 0 else "bought")
    return {name: side.pop() for name, side in found.items() if len(side) == 1}


def has_no_trades(info: Mapping[str, Any]) -> bool:
    """Whether the run's strategies traded for themselves, and so are judged by what they made."""
    return info.get("scenario", {}).get("trades") == []
