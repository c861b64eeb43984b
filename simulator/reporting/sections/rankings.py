"""The ranking as tables: what each combination made, and how well it hedged."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from simulator.reporting.cases import CaseNames, has_no_trades, sides
from simulator.reporting.columns import Column, column
from simulator.reporting.document import COMBINATION, IS_BEST, Table
from simulator.reporting.language import Language
from simulator.reporting.ranking import ERRORS, MANY_TRADES, MONEY, OWN_MONEY
from simulator.reporting.views.common import lane_kind
from simulator.results.tables import KEYS

_MOST_ROWS = 1_000
_SCORED = ("score", "hedging_error_mean", "mean_interval", "hedging_error_es95", "costs_mean", "total_mean")


class RankingTables:
    """`rows` is the part of the ranking that is shown: every trade's best comes before any trade's second."""

    def __init__(self, ranking: pd.DataFrame, info: Mapping[str, Any], language: Language) -> None:
        self._language, self._case, self._lane_kind = language, CaseNames(info, language), lane_kind(info)
        self.rows = ranking.sort_values("rank", kind="stable").head(_MOST_ROWS).sort_index().reset_index(drop=True)
        self.has_cases = ranking["case"].nunique() > 1
        self.has_many_trades = ranking["trade"].nunique() >= MANY_TRADES
        self._has_no_trades, self._sides = has_no_trades(info), sides(info)
        self._names = ["strategy"] if self._has_no_trades else list(KEYS[2:])
        self.keys = ["case"] * self.has_cases + ["trade"] * (not self._has_no_trades) + self._names

    def worded(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows with their names as readers see them. † marks a vega hedge that holds no option."""
        return rows.assign(
            case=[self._case(case) for case in rows["case"]],
            strategy=rows["strategy"].astype(str) + rows["no_vega"].map({True: "†", False: ""}),
            rank=rows["rank"].astype(str)
            + rows["tied"].map({True: f" {self._language.words['page']['tie']}", False: ""}),
            **{IS_BEST: (rows["rank"] == 1) | rows["tied"]},
        )

    def money(self) -> Iterator[Table]:
        """The P&L, its parts and the score."""
        return self._by_trade("money", self.rows, self._money_columns())

    def scores(self) -> Iterator[Table]:
        """The statistics of the hedging error, each with its basis points of notional beneath."""
        language, rows = self._language, self.rows
        bp, to = language.unit("bp"), language.words["page"]["to"]
        beneath = {
            f"{name}_in_bp": [f"{language.number(points)} {bp}" for points in rows[name] * rows["bp"]]
            for name in _SCORED
            if name in rows
        }

        def intervals(scale: Any) -> pd.Series:
            low, high = ((rows[f"hedging_error_{end}"] * scale).map(language.number) for end in ("low", "high"))
            return (low + f" {to} " + high).where(rows["hedging_error_low"].notna())

        too_few = language.words["page"]["too_few"][self._lane_kind]
        rows = rows.assign(
            mean_interval=intervals(1),
            mean_interval_in_bp=(intervals(rows["bp"]) + f" {bp}").fillna(too_few),
            **beneath,
        )
        return self._by_trade(
            "ranking", rows, [column(name, language, small_print=f"{name}_in_bp") for name in _SCORED]
        )

    def briefly(self, most_rows: int) -> Iterator[Table]:
        """The P&L of each trade in each contest, to fit a terminal. A sweep also gets each case's gap to the best."""
        is_sweep = self.rows["case"].nunique() > self.rows["contest"].nunique()
        has_contests = self.rows["contest"].nunique() > 1
        names: list[str | Column] = [column("rank", self._language, heading="#"), *self._names]
        if is_sweep:
            names.insert(1, "case")
        for (contest, trade), rows in self.rows.head(most_rows).groupby(["contest", "trade"], observed=True):
            title = f"{trade} ({self._case(contest)})" if has_contests else str(trade)
            lanes = self._language.count(int(rows["lanes"].iloc[0]), self._lane_kind)
            if self._sides.get(str(trade)) == "sold":
                lanes = f"{self._language.words['page']['sold']} · {lanes}"
            rows = self.worded(rows).assign(
                case=[self._case(case, without=contest) for case in rows["case"]],
                gap_margin=rows["gap_high"] - rows["gap"],
            )
            spare = [name for name in ("score_bp", "hedging_error_se") if rows[name].notna().any()]
            spare = [] if self._has_no_trades else spare
            columns = [*names, *self._money_columns(), *spare]
            yield Table("money", rows, columns, title, lanes, amounts_in_note=True, spare_columns=len(spare))
            if is_sweep:
                yield Table("gaps", rows, [*names, "gap", "gap_margin"], amounts_in_note=True, spare_columns=0)

    def _money_columns(self) -> list[str | Column]:
        """The text around these tables says that the P&L is a mean, so its headings do not."""
        lines = OWN_MONEY if self._has_no_trades else MONEY
        made = [column(name.removesuffix("_mean"), self._language, key=name) for name in lines]
        return [*made, *(() if self._has_no_trades else ERRORS)]

    def _by_trade(self, name: str, rows: pd.DataFrame, figures: Sequence[str | Column]) -> Iterator[Table]:
        """A table for each trade; or one for all, if they are many."""
        rank = column("rank", self._language, heading="#")
        rows = self.worded(rows).assign(**{COMBINATION: rows.index})
        if self.has_many_trades:
            yield Table(name, rows, [rank, *self.keys, *figures], amounts_in_note=True)
            return
        columns: list[str | Column] = [rank, *(key for key in self.keys if key != "trade"), *figures]
        for trade, of_trade in rows.groupby("trade", observed=True):
            is_alike = of_trade["lanes"].nunique() == of_trade["notional_mean"].nunique() == 1
            sample = self._sample(of_trade.iloc[0]) if is_alike else ""
            yield Table(name, of_trade, columns, str(trade), sample, amounts_in_note=True)

    def _sample(self, row: pd.Series) -> str:
        """Say how many lanes a trade has, and its notional."""
        language = self._language
        facts = [language.count(row["lanes"], self._lane_kind)]
        if self._has_no_trades:
            return facts[0]
        if side := self._sides.get(str(row["trade"])):
            facts.insert(0, language.words["page"][side])
        if row["matured"] < row["lanes"]:
            facts.append(language.count(row["matured"], "matured"))
        if row["independent_periods"] < row["lanes"]:
            facts.append(language.count(row["independent_periods"], "period"))
        facts.append(f"{language.words['page']['notional']} R$ {language.number(row['notional_mean'], 0)}")
        return " · ".join(facts)
