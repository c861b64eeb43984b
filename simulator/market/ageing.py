"""The market one session on, had nothing happened: each discount grown by the CDI, and each vol a day shorter."""

from dataclasses import replace
from functools import partial

import numpy as np

from simulator.arrays import DAY, Floats, Ints, grid
from simulator.conventions import YEAR
from simulator.market.accrual import Accrual
from simulator.market.meetings import CopomDay, Meetings
from simulator.market.state import MarketState


def unsurprised(yesterday: MarketState, today: MarketState) -> MarketState:
    """Today's date and index, with yesterday's curve, vols, spreads and past."""
    curve, growth = yesterday.curve, today.accrual.factor
    step = yesterday.calendar.days(yesterday.date, today.date)

    def discount_after(days: Ints) -> Floats:
        if yesterday.calendar is today.calendar:
            return curve.discount_after(days + step) * growth
        return curve.discount(today.calendar.add(today.date, days)) * growth  # a new holiday has moved the counts

    return replace(
        today.what_if(discount_after),
        bonds=replace(today.bonds, spread=yesterday.bonds.spread),
        vols=yesterday.vols.aged(today.date, today.calendar),
        forward_vols=yesterday.forward_vols and yesterday.forward_vols.aged(today.date, today.calendar),
        get_past=yesterday.get_past,
        get_option_prices=lambda: None,
        get_copom=yesterday.get_copom or partial(CopomDay, yesterday.date, Meetings.published()),
        quoted_curve=None,
    )


def next_day(state: MarketState, cdi: float | None = None) -> MarketState:
    """The next business day, if the CDI turns out as given, or else as the curve's first day says."""
    growth = 1 / state.curve.discount_after(np.ones((1, 1), np.int64)) if cdi is None else grid((1 + cdi) ** (1 / YEAR))
    tomorrow = replace(
        state,
        date=state.calendar.add(state.date, 1),
        accrual=Accrual.over(np.array([state.date], DAY), growth),
        get_idi=lambda: state.idi * growth,
        exchange_rounding=False,
    )
    return unsurprised(state, tomorrow)
