"""The summary's tests of the methods, in words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from simulator.analysis.method_tests import TESTS
from simulator.reporting.cases import unhedged_test
from simulator.reporting.columns import column
from simulator.reporting.document import IS_BEST, Table
from simulator.reporting.language import Language
from simulator.reporting.numbers import ABSENT
from simulator.reporting.sections.rankings import RankingTables

_MOST_ROWS = 200


def method_tests_table(ranking: RankingTables, info: Mapping[str, Any], language: Language) -> Table | None:
    """The rows that have a test. An unhedged trade has none worth reading, as its error is the rate's move."""
    rows = ranking.rows
    if "test_mean_verdict" not in rows:
        return None
    is_unhedged = pd.Series(map(unhedged_test(info), rows["case"], rows["strategy"]))
    rows = ranking.worded(rows[~is_unhedged & rows["test_mean_low"].notna()].head(_MOST_ROWS)).drop(columns=IS_BEST)
    if rows.empty:
        return None
    columns = []
    for test in TESTS:
        name = f"test_{test}"
        verdicts, figures = zip(*(_verdict(row, test, language) for row in rows.itertuples()), strict=True)
        rows = rows.assign(
            **{
                f"{name}_value": rows[name],
                name: verdicts,
                f"{name}_figures": figures,
                f"{name}_fails": rows[f"{name}_verdict"] == "fail",
            }
        )
        columns.append(
            column(
                name,
                language,
                decimals=None,
                small_print=f"{name}_figures",
                alert=f"{name}_fails",
                sort_key=f"{name}_value",
            )
        )
    words = language.words["tests"]
    return Table("tests", rows, [*ranking.keys, *columns], words["title"], note=words["note"])


def _verdict(row: Any, test: str, language: Language) -> tuple[str, str]:
    """One test's result in words, and its figure with its interval."""
    value, low, high, verdict = (getattr(row, f"test_{test}{part}") for part in ("", "_low", "_high", "_verdict"))
    words = language.words["tests"]
    if math.isnan(low):
        return words["untested"], ABSENT
    failure = "high" if value > TESTS[test] else "low"
    said = words["inconclusive"] if verdict == "untested" else words[test]["pass" if verdict == "pass" else failure]
    value, low, high = (column(f"test_{test}", language).text(figure, language) for figure in (value, low, high))
    return said, words["figures"].format(value=value, low=low, high=high)
