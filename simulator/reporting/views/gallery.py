"""Every chart of a run, by name. One that has nothing to show is left out."""

import pandas as pd

from simulator.reporting.charts import Chart
from simulator.reporting.language import Language
from simulator.reporting.views import days, pnl, run
from simulator.reporting.views.common import Grouped, Key, Pen
from simulator.results import RunTables


class Gallery:
    """`points` bounds the length of a series through time."""

    def __init__(self, tables: RunTables, language: Language, points: int = 130) -> None:
        self._tables = tables
        self._sampling = tables.info.get("sampling", "paths")
        self._pen = Pen(language, points, self._sampling)
        self._outcomes, self._ledger, self._holdings, self._bands = map(
            Grouped, (tables.outcomes, tables.ledger, tables.holdings, tables.extras.get("bands"))
        )

    def of(self, key: Key) -> dict[str, Chart]:
        """The charts of one case, trade, method and strategy.

        Over its lanes: waterfall, lines, legs, bands, distribution and premium. Of its first kept lane: explain, dv01,
        vega, gamma, holdings, turnover, option_holdings and option_turnover.
        """
        outcomes, pen = self._outcomes[key], self._pen
        return dict(
            [
                *pnl.waterfall(outcomes, pen),
                *pnl.through_time(self._bands[key], len(outcomes), pen),
                *pnl.distribution(outcomes["hedging_error"], pen),
                *pnl.premium(outcomes, pen),
                *days.first_lane(self._ledger[key], self._holdings[key], pen),
            ]
        )

    def of_run(self) -> dict[str, Chart]:
        """The charts that belong to no one key.

        curve, rates and vols end in `:case` where markets differ. sweep_risk, sweep_cost and sweep_mean end in
        `:swept key`, and then in `:trade` where there are several.
        """
        tables = self._tables
        market = run.market(tables.extras.get("market"), self._pen)
        return dict([*market, *run.sweeps(tables.summary, tables.info.get("cases", {}), self._pen)])

    def worst_days(self, key: Key, count: int = 5) -> pd.DataFrame:
        """The kept lanes' largest daily losses, worst first; on history, a date appears once.

        The columns are lane, date, total, rate, rate_change, vol, vol_change and the ledger's explain_*. Rates, vols
        and their changes since the session before are decimals, NaN where unknown.
        """
        return days.worst_days(self._ledger[key], count, one_a_date=self._sampling != "paths")
