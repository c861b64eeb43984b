"""Every chart of a run, by name. One that has nothing to show is left out."""

import numpy as np
import pandas as pd

from simulator.analysis.intervals import block_length, block_standard_error, student_quantile
from simulator.reporting.charts import Chart
from simulator.reporting.language import Language
from simulator.reporting.ranking import ranked
from simulator.reporting.views import days, equity, opening, pnl, run
from simulator.reporting.views.common import Grouped, Key, Pen
from simulator.reporting.views.lanes import KeptLane, kept_lanes
from simulator.results.tables import RunTables


class Gallery:
    """`points` bounds the length of a series through time."""

    def __init__(self, tables: RunTables, language: Language, points: int = 130) -> None:
        self._tables = tables
        self._sampling = tables.info.get("sampling", "paths")
        self._pen = Pen(language, points, tables.info)
        self._outcomes, self._ledger, self._holdings, self._bands, self._positions = map(
            Grouped, (tables.outcomes, tables.ledger, tables.holdings, tables.extras.get("bands"), tables.positions)
        )

    def thin_to(self, points: int) -> None:
        self._pen.points = points

    def of(self, key: Key, lane: int | None = None) -> dict[str, Chart]:
        """The charts of one case, trade, method and strategy, with those of one kept lane: by default the first."""
        kept = self._ledger[key]["lane"]
        return self.of_all_lanes(key) | (self.of_lane(key, kept[0] if lane is None else lane) if len(kept) else {})

    def of_all_lanes(self, key: Key) -> dict[str, Chart]:
        """waterfall, lines, legs, bands, distribution and premium."""
        outcomes, pen = self._outcomes[key], self._pen
        return dict(
            [
                *pnl.waterfall(outcomes, pen),
                *pnl.through_time(self._bands[key], outcomes, pen),
                *pnl.distribution(outcomes["total" if pen.has_no_trades else "hedging_error"], pen),
                *pnl.premium(outcomes, pen),
            ]
        )

    def of_lane(self, key: Key, lane: int) -> dict[str, Chart]:
        """lane_pnl, explain, dv01, vega, gamma, holdings, turnover, option_holdings and option_turnover."""
        ledger, holdings = (rows.where(rows["lane"] == lane) for rows in (self._ledger[key], self._holdings[key]))
        own = days.lane_pnl(ledger, self._pen) if len(self._outcomes[key]) > 1 else ()
        return dict([*own, *days.one_lane(ledger, holdings, self._pen)])

    def kept_lanes(self, key: Key) -> list[KeptLane]:
        return kept_lanes(self._ledger[key], self._outcomes[key], self._pen)

    def members(self, key: Key, lane: int | None = None) -> pd.DataFrame:
        """Each member's total, carry and mtm in one lane; or their means, with the reach of the total's interval."""
        rows = self._positions[key]
        rows = rows if lane is None or not len(rows) else rows.where(rows["lane"] == lane)
        numbers, names = rows.codes("member")
        carry, mtm = (np.bincount(numbers, rows[line]) / np.bincount(numbers) for line in ("carry", "mtm"))
        table = pd.DataFrame({"total": carry + mtm, "carry": carry, "mtm": mtm}, names)
        if len(rows) > len(names):
            totals, outcomes = (rows["carry"] + rows["mtm"]).reshape(-1, len(names)).T, self._outcomes[key]
            block = 1 if self._sampling == "paths" else block_length(outcomes["start"], outcomes["end"])
            reach = student_quantile(totals.shape[1] / block - 1) * block_standard_error(totals, block)
            table.insert(1, "gap_margin", reach)
        return table

    def outcomes(self) -> Chart:
        return opening.outcomes(ranked(self._tables), self._pen)

    def of_back_test(self) -> dict[str, Chart]:
        """equity, drawdown and years, which end in `:trade` where there are several."""
        return dict(equity.charts(self._tables, self._pen))

    def of_run(self) -> dict[str, Chart]:
        """The charts that belong to no one key.

        curve, rates and vols end in `:case` where markets differ. sweep_risk, sweep_cost and sweep_mean end in
        `:swept key`. Those and cost_risk then end in `:trade` where there are several.
        """
        tables = self._tables
        market = run.market(tables.extras.get("market"), self._pen)
        cases = tables.info.get("cases", {})
        costs = run.cost_against_risk(tables.summary, self._pen) if len(cases) > 1 else ()
        return dict([*costs, *run.sweeps(tables.summary, cases, self._pen), *market])

    def worst_days(self, key: Key, count: int = 5) -> pd.DataFrame:
        """The kept lanes' largest daily losses, worst first; on history, a date appears once.

        The columns are lane, date, total, rate, rate_change, vol, vol_change and the ledger's explain_*. Rates, vols
        and their changes since the session before are decimals, NaN where unknown. dv01 and vega are the night
        before's, net of the hedge, and held is that hedge: quantities by instrument.
        """
        return days.worst_days(self._ledger[key], self._holdings[key], count, one_a_date=self._sampling != "paths")
