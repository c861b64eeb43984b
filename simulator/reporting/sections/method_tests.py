"""The summary's tests of the methods, in words."""

import math
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from simulator.analysis.method_tests import TESTS
from simulator.reporting.cases import unhedged_test
from simulator.reporting.language import Language
from simulator.reporting.numbers import ABSENT
from simulator.results import RunTables

_MOST_ROWS = 200
_DECIMALS = {"mean": 2, "rate": 2, "vol": 2, "variance": 3}


class Tested(NamedTuple):
    verdict: str
    words: str
    figures: str


def tested_rows(tables: RunTables, shown: pd.DataFrame, language: Language) -> list[tuple[Any, list[Tested]]]:
    """Those that have a test. An unhedged trade has none worth reading, as its error is the rate's move."""
    if "test_mean_verdict" not in shown:
        return []
    is_unhedged = unhedged_test(tables.info)
    hedged = (row for row in shown.itertuples() if not is_unhedged(row.case, row.strategy))
    rows = islice((row for row in hedged if not math.isnan(row.test_mean_low)), _MOST_ROWS)
    return [(row, [_tested(row, name, language) for name in TESTS]) for row in rows]


def _tested(row: Any, name: str, language: Language) -> Tested:
    value, low, high, verdict = (getattr(row, f"test_{name}{part}") for part in ("", "_low", "_high", "_verdict"))
    words = language.words["tests"]
    if math.isnan(low):
        return Tested(verdict, words["untested"], ABSENT)
    failure = "high" if value > TESTS[name] else "low"
    said = words["inconclusive"] if verdict == "untested" else words[name]["pass" if verdict == "pass" else failure]
    value, low, high = (language.number(each, _DECIMALS[name]) for each in (value, low, high))
    return Tested(verdict, said, words["figures"].format(value=value, low=low, high=high))
