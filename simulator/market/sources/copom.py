"""What the data holds of COPOM: its meetings, what they decided, and the premiums of the options on them."""

from collections import defaultdict
from datetime import date
from functools import cached_property, partial

import numpy as np
import pandas as pd

from simulator.arrays import DAY
from simulator.conventions import Calendar, di1_maturity, sessions
from simulator.conventions.copom import STEP
from simulator.conventions.options import parse_option
from simulator.errors import InputError, Notice, Warnings
from simulator.market.meetings import CopomDay, CopomQuotes, Meetings, decision_day
from simulator.market.source import ONE_DAY
from simulator.market.sources.cdi import CdiHistory
from simulator.market.tables import MarketTables


class CopomHistory:
    """No table is read until it is needed."""

    def __init__(self, tables: MarketTables, cdi: CdiHistory, max_age: int) -> None:
        self._tables, self._cdi, self._max_age = tables, cdi, max_age

    @cached_property
    def meetings(self) -> Meetings:
        return Meetings.read(self._tables)

    def on(self, day: date, is_real: bool, warnings: Warnings) -> CopomDay:
        """`is_real` is false where the scenario has moved the rates that the premiums go with."""

        def decided(effective: date) -> float | None:
            return self.decided(effective, warnings) if effective <= day else None

        last_quotes = partial(self._last_quotes, day) if is_real else lambda effective: None
        return CopomDay(day, self.meetings, last_quotes, decided)

    def decided(self, effective: date, warnings: Warnings) -> float:
        """The CDI of the effective date is published that evening, but the decision that it shows was not secret."""
        dates, decision = np.union1d(self.meetings.dates, self.meetings.dropped), decision_day(effective)
        before = dates[dates.searchsorted(np.datetime64(effective, "D")) - 1].item()
        stated = round(self.targets.get(effective, np.nan) - self.targets.get(before, np.nan), 8) + 0.0
        seen = self._cdi.rate_of(Calendar.latest().add(effective, 1)) - self._cdi.rate_of(effective)
        seen = float(np.round(np.rint(seen / STEP) * STEP, 8)) + 0.0
        if np.isnan(stated) and np.isnan(seen):
            raise InputError(
                f"the data does not say what COPOM decided on {decision}; add the CDI of that day and of "
                f"{effective}, or the target_rate of that meeting and the one before to the copom table"
            )
        if np.isnan(stated):
            warnings[Notice(
                "The data lacks the Selic target, so the CDI's change, rounded to 25 bp, is taken as the decision of "
                "{each}.", each=decision,
            )] = 1  # fmt: skip
            return seen
        if abs(stated - seen) > 0:
            warnings[Notice(
                "The copom table's target_rate is followed, though the CDI changed by another amount; check it for "
                "{each}.", each=decision,
            )] = 1  # fmt: skip
        return stated

    @cached_property
    def targets(self) -> dict[date, float]:
        if not self._tables.has("copom"):
            return {}
        table = self._tables.table("copom")
        dates = Calendar.latest().following(table["effective_date"].to_numpy().astype(DAY))
        return dict(zip(dates.tolist(), table["target_rate"].tolist(), strict=True))

    @cached_property
    def quotes(self) -> dict[date, dict[date, CopomQuotes]]:
        """By the meeting's effective date, then by session. A day on which all are zero has no prices."""
        if not self._tables.has("option_prices"):
            return {}
        table = self._tables.table("option_prices")
        codes, tickers = pd.factorize(table["ticker"])
        terms = [option if option and option.product == "CPM" else None for option in map(parse_option, tickers)]
        rows = np.array([bool(option and option.sign > 0) for option in terms])[codes]
        days, premiums = table["date"].to_numpy().astype(DAY)[rows].tolist(), table["premium"][rows].tolist()
        months: dict[str, dict[date, dict[float, float]]] = defaultdict(lambda: defaultdict(dict))
        for code, day, premium in zip(codes[rows].tolist(), days, premiums, strict=True):
            option = terms[code]
            assert option is not None
            months[option.month][day][option.strike] = premium
        return {
            effective: {
                day: CopomQuotes(day, dict(sorted(own.items()))) for day, own in by_day.items() if any(own.values())
            }
            for month, by_day in months.items()
            if (effective := self.meetings.in_month(np.datetime64(di1_maturity(month, min(by_day)), "M")))
        }

    def _last_quotes(self, day: date, effective: date) -> CopomQuotes | None:
        quoted = self.quotes.get(effective, {})
        last = day if day in quoted else max((each for each in quoted if each < day), default=None)
        return quoted[last] if last and len(sessions(last + ONE_DAY, day + ONE_DAY)) <= self._max_age else None
