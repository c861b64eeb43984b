"""A small market whose CDI steps on the meetings of 2026, with DI1s and Copom options that expect the same."""

from datetime import date

import numpy as np
import pandas as pd

from simulator.conventions import Calendar, sessions
from simulator.conventions.options import copom_ticker
from simulator.data import DataDirectory
from simulator.market import Context
from simulator.market.sources.history import History

CALENDAR = Calendar.latest()
MEETINGS = [date(2026, 3, 18), date(2026, 4, 29), date(2026, 6, 17), date(2026, 8, 5), date(2026, 9, 16)]
CHANCES = {-0.0075: 0.05, -0.005: 0.6, -0.0025: 0.3, 0.0: 0.05}
EXPECTED = sum(change * chance for change, chance in CHANCES.items())
CDI, DAY = 0.149, date(2026, 3, 2)


def write(folder, decided=-0.0025, premiums=1.0, expected=EXPECTED):
    """Sessions up to 2026-04-06, around the decision of 18 March. `premiums` multiplies those of the options."""
    folder.mkdir(exist_ok=True)
    banking = CALENDAR.business_days(date(2026, 1, 2), date(2027, 6, 1))
    steps = banking[:, None] > np.array(MEETINGS, "datetime64[D]")
    pd.DataFrame({"date": banking, "rate": CDI + decided * steps[:, 0]})[:66].to_csv(folder / "cdi.csv", index=False)
    maturities = CALENDAR.following(np.arange("2026-03", "2027-04", dtype="datetime64[M]").astype("datetime64[D]"))
    futures, options = [], []
    for day in sessions(date(2026, 2, 23), date(2026, 4, 7)).tolist():
        moves = np.r_[decided if day > MEETINGS[0] else expected, [expected] * 4]
        logs = np.r_[0, np.log1p(CDI + steps @ moves).cumsum() / 252]
        discounts = np.exp(logs[banking.searchsorted(np.datetime64(day))] - logs)
        futures += [(day, each, 1e5 * discounts[banking.searchsorted(each)]) for each in maturities if each > day]
        options += [
            (day, copom_ticker(meeting, change), round(99 * premiums * chance, 2))
            for meeting in MEETINGS[:2] if premiums and meeting >= day
            for change, chance in CHANCES.items()
        ]  # fmt: skip
    table = pd.DataFrame(futures, columns=["date", "maturity", "settlement_pu"])
    table.round({"settlement_pu": 2}).to_csv(folder / "di1_settlements.csv", index=False)
    if options:
        pd.DataFrame(options, columns=["date", "ticker", "premium"]).to_csv(folder / "option_prices.csv", index=False)
    return folder


def state(folder, day=DAY):
    return next(History(vols=0.002).open(DataDirectory(folder)).states(day, day, Context()))


def market(folder, **settings):
    return {"kind": "history", "data": str(folder), "start": DAY, "vols": "0.2%", **settings}
