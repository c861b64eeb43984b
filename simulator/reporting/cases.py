"""A sweep's cases: their names in words, and their settings."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

from simulator.analysis.changes import flattened
from simulator.reporting.language import Language

_SETTING = re.compile(r"(?:^|; )((?:market|trades|methods|strategies|costs)[^=;]*)=")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?![\w.]*\.)")


class CaseNames:
    """`strategies.0.band=25` reads as "no-trade band in contracts: 25". The tables on disk keep the first form."""

    def __init__(self, info: Mapping[str, Any], language: Language) -> None:
        self._scenario, self._language = info.get("scenario", {}), language
        self._words = language.words["cases"]
        self._keys = {key: self._key(key) for key in next(iter(info.get("cases", {}).values()), {})}
        if len(set(self._keys.values())) < len(self._keys):  # words that would not tell two settings apart
            self._keys = {key: key.replace(".", " ").replace("_", " ") for key in self._keys}

    def __call__(self, case: object, without: object = "") -> str:
        """Less the settings that `without`, the name of its contest, has too."""
        own, shared = _settings(str(case)), _settings(str(without))
        if not own:
            return "" if case == without else str(case)
        return "; ".join(f"{self.key(key)}: {self.value(own[key])}" for key in own if key not in shared)

    def key(self, key: str) -> str:
        return self._keys.get(key) or self._key(key)

    def value(self, text: str) -> str:
        if text in self._words["values"]:
            return str(self._words["values"][text])
        text = re.sub(r"(\d): ", r"\1 ", text[1:-1]) if text[:1] == "{" and text[2:] else text
        text = _DATE.sub(lambda day: self._language.date(day[0]), text)
        return _DECIMAL.sub(lambda number: self._language.local(number[0]), text)

    def _key(self, key: str) -> str:
        section, *path = key.split(".")
        owners, owner = self._scenario.get(section), ""
        if isinstance(owners, list) and path and path[0].isdigit():
            number = int(path.pop(0))
            if 1 < len(owners) > number:
                owner = owners[number].get("id") or owners[number].get("book") or ""
        names = self._words["settings"]
        parts = [str(int(part) + 1) if part.isdigit() else names.get(part, part.replace("_", " ")) for part in path]
        words = " ".join(parts) or names[section]
        owner = owner or (names["market"] if section == "market" and key.endswith(("alpha", "theta", "sigma")) else "")
        return self._words["of"].format(setting=words, owner=owner) if owner else words


def _settings(case: str) -> dict[str, str]:
    first, *parts = _SETTING.split(case)
    return {} if first else dict(zip(parts[::2], parts[1::2], strict=True))


def settings_by_case(info: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By dotted key. A swept value is as it was typed, and the others are resolved."""
    scenario = info.get("scenario", {})
    sweep = scenario.get("sweep") or {}
    base = flattened({name: scenario[name] for name in ("market", "methods", "costs") if name in scenario})
    cases = {} if info.get("cases") else {"base": base}
    for name, values in zip(info.get("cases", {}), itertools.product(*sweep.values()), strict=False):
        own = base
        for key, value in zip(sweep, values, strict=True):
            own = {each: own[each] for each in own if not f"{each}.".startswith(f"{key}.")} | flattened(value, key)
        cases[name] = own
    return cases
