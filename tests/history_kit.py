"""A seeded history on the exchange's real calendar, for tests that need a past but no real figure."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import ndtr

from simulator.conventions import Calendar, di1_ticker, sessions
from simulator.conventions.calendar import days_as_known

FIRST, LAST = date(2001, 1, 2), date(2026, 9, 1)
# Listed: each of the next twelve months, the quarters for three years, and the Januaries for ten.
MONTHS_AHEAD = np.arange(1, 121)
# Level, slope and curvature of the continuous zero rates: their means, speeds of reversion and annual vols.
MEANS, SPEEDS, VOLS = np.array([0.12, -0.005, 0.0]), np.array([0.9, 1.5, 3.0]), np.array([0.018, 0.014, 0.012])
RISE = np.array(["2014-06-02", "2015-09-01", "2017-09-01"], "datetime64[D]")  # its start, peak and end


def write(folder):
    """Settlements with volumes, the CDI, the Selic and option prices."""
    random, calendar = np.random.default_rng(2001), Calendar.latest()
    banking = calendar.business_days(date(2000, 1, 3), LAST)
    factors, log_vol = np.tile(MEANS, (len(banking), 1)), 0.0
    for day, (*moves, surprise) in enumerate(random.standard_normal((len(banking) - 1, 4))):
        log_vol = 0.98 * log_vol + 0.05 * surprise
        drift = SPEEDS * (MEANS - factors[day]) / 252
        factors[day + 1] = factors[day] + drift + np.exp(log_vol) * VOLS / np.sqrt(252) * moves

    # A rise that gathers pace, so that one period shows no mean reversion.
    factors[:, 0] += 0.12 * np.interp(banking.astype(float), RISE.astype(float), [0, 1, 0]) ** 2
    cdi = np.expm1(factors[:, 0] + factors[:, 1]).round(4)
    pd.DataFrame({"date": banking, "rate": cdi}).to_csv(folder / "cdi.csv", index=False)
    pd.DataFrame({"date": banking, "rate": (cdi + 0.001).round(4)}).to_csv(folder / "selic.csv", index=False)

    days = sessions(FIRST, LAST)
    months = days.astype("datetime64[M]")[:, None] + MONTHS_AHEAD
    month = months.astype(int) % 12
    rows, columns = np.nonzero((MONTHS_AHEAD <= 12) | ((MONTHS_AHEAD <= 36) & (month % 3 == 0)) | (month == 0))
    dates, maturities = days[rows], calendar.following(months[rows, columns].astype("datetime64[D]"))
    years = days_as_known(dates, maturities) / 252
    level, slope, curvature = factors[banking.searchsorted(dates)].T
    fading = -np.expm1(-years) / years
    rates = level + slope * fading + curvature * (fading - np.exp(-years)) + random.normal(0, 2e-5, len(dates))
    table = {
        "date": dates,
        "ticker": pd.Series(maturities).map(
            {day: di1_ticker(day.date()) for day in pd.DatetimeIndex(maturities).unique()}
        ),
        "maturity": maturities,
        "settlement_pu": (1e5 * np.exp(-rates * years)).round(2),
        "volume": (random.integers(1, 50, len(dates)) * np.where(month[rows, columns] % 6, 100, 5000)).astype(float),
    }
    pd.DataFrame(table).to_csv(
        folder / "di1_settlements.csv.gz", index=False, compression={"method": "gzip", "compresslevel": 1}
    )
    index = pd.Series(np.append(1, np.cumprod((1 + cdi[:-1]) ** (1 / 252))), banking)
    _option_prices(pd.DataFrame(table), 1e5 * index / index["2009-01-02"]).to_parquet(folder / "option_prices.parquet")
    return folder


def smile_vol(days, moneyness):
    """Of the invented options, with `moneyness` as ln(K/F). Calls are dearer."""
    level = 0.004 * days / 252
    return level * (1 + 0.15 * np.tanh(moneyness / (2 * level * np.sqrt(days / 252))))


def _option_prices(futures, index):
    """Calls and puts on the IDI in 2026, each 500 points, to the cent; and Copom options on its March meeting."""
    futures = futures[(futures.date >= "2026") & futures.ticker.isin(["DI1V26", "DI1F27", "DI1N27", "DI1F28"])]
    days = days_as_known(*(futures[name].to_numpy().astype("datetime64[D]") for name in ("date", "maturity")))[:, None]
    discount = futures.settlement_pu.to_numpy()[:, None] / 1e5
    forward = index[futures.date].to_numpy()[:, None] / discount
    strike = (np.round(forward / 500) + np.arange(-40, 41)) * 500
    width = smile_vol(days, np.log(strike / forward)) * np.sqrt(days / 252)
    d1, parts = np.log(forward / strike) / width + width / 2, []
    for side, sign in (("C", 1), ("P", -1)):
        premium = sign * discount * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - width)))
        names = "IDI" + futures.ticker.str[3:].to_numpy(str)[:, None] + side + strike.astype(int).astype(str)
        rows = {
            "date": futures.date.repeat(81),
            "ticker": names.ravel(),
            "premium": premium.round(2).clip(0.01).ravel(),
        }
        parts.append(pd.DataFrame(rows))
    days = futures.date[futures.date <= "2026-03-18"].unique()
    for strike, premium in (("099750", 20.0), ("100000", 60.0), ("100250", 19.0)):
        parts.append(pd.DataFrame({"date": days, "ticker": f"CPMH26C{strike}", "premium": premium}))
    return pd.concat(parts, ignore_index=True)
