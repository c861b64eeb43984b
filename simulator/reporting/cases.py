"""A sweep's cases: their names in words, and their settings."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd

from simulator.analysis.changes import flattened
from simulator.reporting.language import Language

_SETTING = re.compile(r"(?:^|; )((?:market|trades|methods|strategies|costs)[^=;]*)=")
_LISTS = ("methods", "strategies")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?![\w.]*\.)")


class CaseNames:
    """`strategies.0.band=25` reads as "no-trade band in contracts: 25". The tables on disk keep the first form."""

    def __init__(self, info: Mapping[str, Any], language: Language) -> None:
        self._scenario, self._language = info.get("scenario", {}), language
        self._words, self._cases = language.words["cases"], info.get("cases", {})
        self._owners = {name: [each.get("id") for each in self._scenario.get(name, [])] for name in _LISTS}
        self._owners["trades"] = info.get("trade_tables", [])  # a sweep counts tables, and one may make many trades
        self._keys = {key: self._key(key) for key in next(iter(info.get("cases", {}).values()), {})}
        if len(set(self._keys.values())) < len(self._keys):  # words that would not tell two settings apart
            self._keys = {key: key.replace(".", " ").replace("_", " ") for key in self._keys}

    def __call__(self, case: object, without: object = "") -> str:
        """Less the settings that `without`, the name of its contest, has too."""
        if self._settings(case):
            return self.shared([case], without)
        return "" if case == without else str(case)

    def shared(self, cases: Sequence[object], without: object = "") -> str:
        """Names the settings that these cases have in common."""
        first, *others = map(self._settings, cases)
        given = self._settings(without)
        keys = [key for key in first if key not in given and all(each[key] == first[key] for each in others)]
        return "; ".join(f"{self.key(key)}: {self.value(first[key])}" for key in keys)

    def _settings(self, case: object) -> Mapping[str, str]:
        first, *parts = _SETTING.split(str(case))
        return self._cases.get(case) or ({} if first else dict(zip(parts[::2], parts[1::2], strict=True)))

    def key(self, key: str) -> str:
        return self._keys.get(key) or self._key(key)

    def value(self, text: str) -> str:
        if text in self._words["values"]:
            return str(self._words["values"][text])
        text = re.sub(r"(\d): ", r"\1 ", text[1:-1]) if text[:1] == "{" and text[2:] else text
        text = _DATE.sub(lambda day: self._language.date(day[0]), text)
        return _DECIMAL.sub(lambda number: self._language.local(number[0].removesuffix(".0")), text)

    def _key(self, key: str) -> str:
        section, *path = key.split(".")
        owners, owner = self._owners.get(section), ""
        if owners is not None and path and path[0].isdigit():
            number = int(path.pop(0))
            if 1 < len(owners) > number:
                owner = owners[number]
        names = self._words["settings"]
        parts = [str(int(part) + 1) if part.isdigit() else names.get(part, part.replace("_", " ")) for part in path]
        words = " ".join(parts) or names[section]
        owner = owner or (names["market"] if section == "market" and key.endswith(("alpha", "theta", "sigma")) else "")
        return self._words["of"].format(setting=words, owner=owner) if owner else words


def settings_by_case(info: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By dotted key. A swept value is as it was typed, and the others are resolved."""
    scenario = info.get("scenario", {})
    sweep = scenario.get("sweep") or {}
    base = flattened({name: scenario[name] for name in ("market", *_LISTS, "costs") if name in scenario})
    cases = {} if info.get("cases") else {"base": base}
    for name, values in zip(info.get("cases", {}), itertools.product(*sweep.values()), strict=False):
        own = base
        for key, value in zip(sweep, values, strict=True):
            own = {each: own[each] for each in own if not f"{each}.".startswith(f"{key}.")} | flattened(value, key)
        cases[name] = own
    return cases


def under(prefix: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(f"{prefix}."): each for key, each in settings.items() if key.startswith(f"{prefix}.")}


def table_named(name: str, section: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """One case's settings of a method or a strategy. Where a sweep sets the kind, that may be the name."""
    listed = under(section, settings)
    tables = [under(number, listed) for number in dict.fromkeys(key.partition(".")[0] for key in listed)]
    by_id = next((each for each in tables if name == each.get("id", each.get("kind"))), None)
    return by_id or next((each for each in tables if name == each.get("kind")), {})


def unhedged_test(info: Mapping[str, Any]) -> Callable[[str, str], bool]:
    """Whether a case's strategy, by its id, holds no hedge."""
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
