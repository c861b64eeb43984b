"""What each tidy table must hold, whatever kind of file it came from."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simulator.arrays import DAY, Dates, Floats, Ints
from simulator.conventions import FACE, Calendar, di1_maturity, di1_ticker, exchange_pu, pu_from_rate, rate_from_pu
from simulator.conventions.bonds import bond_named
from simulator.conventions.calendar import days_as_known
from simulator.conventions.options import OPTION_TICKER
from simulator.data.raw import RawTable
from simulator.errors import InputError
from simulator.market.vols.quotes import HIGHEST_RATE_VOL, highest_idi_vol

DI1 = "di1_settlements"
OPTIONS = "option_prices"
BONDS = "bond_rates"
OVERNIGHT = ("cdi", "selic")
PU = "settlement_pu"
RATE = "settlement_rate"

LOWEST_RATE = -0.1
_HIGHEST_LFT_RATE = 0.03  # it is a spread over the Selic

REAL_PLAN = np.datetime64("1994-07-01")
_UNDER_100_PERCENT = np.datetime64("1996-01-01")


def highest_rate(dates: Dates) -> Floats:
    """Return the largest believable annual rate. Real ones reached 180 before July 1994, and 1.8 in the next year."""
    return np.where(dates < REAL_PLAN, 1000.0, np.where(dates < _UNDER_100_PERCENT, 3.0, 1.0))


def banking_dates(raw: RawTable) -> Dates:
    """Return the `date` column, which must hold banking days from July 1994, when the confirmed calendar starts."""
    dates = raw.dates("date")
    raw.refuse(
        ~Calendar.latest().is_business_day(dates) & (dates >= REAL_PLAN),
        lambda row: f"date {dates[row]} is a weekend or a banking holiday; correct the date or delete the row",
    )
    return dates


def annual_rates(raw: RawTable, column: str, dates: Dates, required: bool = True) -> Floats:
    rates = raw.numbers(column, required)
    refuse_percent(raw, column, rates, highest_rate(dates))
    raw.refuse(
        rates < LOWEST_RATE,
        lambda row: f"{column} {rates[row]:g} is below {LOWEST_RATE:.0%} a year; give an annual rate as a decimal",
    )
    return rates


def refuse_percent(raw: RawTable, column: str, values: Floats, limit: Floats | float) -> None:
    raw.refuse(
        values >= limit,
        lambda row: (
            f"{column} {values[row]:g} would be {100 * values[row]:g}%, so it looks like a percentage; "
            f"write decimals, {values[row] / 100:g} for {values[row]:g}%, "
            "or use `dihedge data import FILE --unit percent`"
        ),
    )


def refuse_unordered(raw: RawTable, first: str, earlier: Dates, second: str, later: Dates, same_day: bool) -> None:
    """Require the column `second` to come after `first`, or on the `same_day` where that is allowed."""
    raw.refuse(
        later < earlier if same_day else later <= earlier,
        lambda row: (
            f"{second} {later[row]} is {'before' if same_day else 'not after'} {first} {earlier[row]}; "
            "correct it or delete the row"
        ),
    )


def settlement_columns(raw: RawTable) -> dict[str, Any]:
    dates = banking_dates(raw)
    maturities = _maturities(raw, dates)
    refuse_unordered(raw, "date", dates, "maturity", maturities, same_day=True)
    pus, rates = _prices(raw, dates, days_as_known(dates, maturities))
    codes, distinct = pd.factorize(maturities.view(np.int64))
    tickers = pa.array([di1_ticker(maturity) for maturity in distinct.view(DAY)]).take(codes)
    return {
        "date": dates,
        "maturity": maturities,
        "ticker": tickers.to_pandas(),
        "settlement_pu": pus,
        "settlement_rate": rates,
        "volume": _contracts(raw, "volume"),
        "open_interest": _contracts(raw, "open_interest"),
    }


def _maturities(raw: RawTable, dates: Dates) -> Dates:
    stated = raw.dates("maturity", required=False)
    named = _ticker_maturities(raw, dates, stated)
    raw.refuse(np.isnat(stated) & np.isnat(named), lambda _: "has neither ticker nor maturity; give one of them")
    # Some sources put a maturity on a holiday (DI1J99 on Holy Thursday). The next banking day has the same du.
    given = ~np.isnat(stated)
    rolled = named.copy()
    rolled[given] = Calendar.latest().following(stated[given])
    raw.refuse(
        (rolled < named) | (rolled > named),
        lambda row: (
            f"ticker {raw.text('ticker')[row]} matures on {named[row]}, but maturity is {stated[row]}; "
            "correct one of them"
        ),
    )
    return rolled


def _ticker_maturities(raw: RawTable, dates: Dates, stated: Dates) -> Dates:
    """Return each ticker's maturity, or NaT. A ticker is parsed once for each year in which it trades."""
    tickers = raw.text("ticker").fill_null("").dictionary_encode()
    years = dates.astype("datetime64[Y]").view(np.int64)
    codes, _ = pd.factorize(tickers.indices.to_numpy().astype(np.int64) * 1000 + years)
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))  # codes rise as they first appear
    maturities = np.full(len(first_rows), "NaT", DAY)
    for code, (row, ticker) in enumerate(zip(first_rows.tolist(), tickers.take(first_rows).to_pylist(), strict=True)):
        if ticker == f"DI1 {stated[row]}":  # how this table itself names a maturity that is not listed
            maturities[code] = stated[row]
        elif ticker:
            try:
                maturities[code] = di1_maturity(ticker, dates[row].item())
            except InputError as error:
                raise raw.error(row, f"ticker {error}") from None
    return maturities[codes]


def _prices(raw: RawTable, dates: Dates, days: Ints) -> tuple[Floats, Floats]:
    pus = raw.numbers("settlement_pu", required=False)
    rates = annual_rates(raw, "settlement_rate", dates, required=False)
    no_pu, no_rate = np.isnan(pus), np.isnan(rates)
    raw.refuse(no_pu & no_rate, lambda _: "has neither settlement_pu nor settlement_rate; give one, or delete the row")
    raw.refuse(pus <= 0, lambda row: f"settlement_pu {pus[row]:g} is not positive; correct it or delete the row")
    raw.refuse(
        (pus < exchange_pu(highest_rate(dates), days)) | (pus > pu_from_rate(LOWEST_RATE, days)),
        lambda row: (
            f"settlement_pu {pus[row]:.10g} is not a believable price with {days[row]} business days to run; "
            f"a DI1's PU reaches {FACE:.0f} at maturity, so check the row's dates, and that it is of a DI1"
        ),
    )
    pus[no_pu] = exchange_pu(rates[no_pu], days[no_pu])
    derivable = no_rate & (days > 0)
    rates[derivable] = rate_from_pu(pus[derivable], days[derivable])
    return pus, rates


def _contracts(raw: RawTable, column: str) -> Floats:
    counts = raw.numbers(column, required=False)
    raw.refuse(counts < 0, lambda row: f"{column} {counts[row]:g} is negative; leave it empty where it is unknown")
    raw.refuse(
        counts % 1 > 0, lambda row: f"{column} {counts[row]:.15g} is not a whole number of contracts; correct it"
    )
    return counts


_AT_THE_MONEY = 0.5


@dataclass(frozen=True)
class Schema:
    required: tuple[str, ...]  # "a or b" is met by either column
    key: tuple[str, ...]  # identifies a row, and sorts the table
    columns: Callable[[RawTable], dict[str, Any]]  # checks the cells, and gives every canonical column

    def describe(self) -> str:
        return ", ".join(self.required)

    def missing(self, names: Collection[str]) -> list[str]:
        return [choices for choices in self.required if not any(name in names for name in choices.split(" or "))]

    def lacks(self, columns: list[str], header: list[str]) -> str:
        named = ", ".join(title.strip() or "(no title)" for title in header)[:200]
        return f"has no column {', and none '.join(columns)}; title the columns so, where it now has {named}"

    def check(self, raw: RawTable) -> pd.DataFrame:
        """Return the canonical table: checked, sorted by its key, and without repeated rows."""
        frame, distinct = self.check_rows(raw)
        return frame.take(distinct).reset_index(drop=True)

    def check_rows(self, raw: RawTable) -> tuple[pd.DataFrame, NDArray[np.intp]]:
        """Return every row, checked and in the file's order, and the indices of the canonical table's rows."""
        if missing := self.missing(raw.cells.column_names):
            raise InputError(f"{raw.source}: {self.lacks(missing, raw.cells.column_names)}")
        if not len(raw):
            raise InputError(f"{raw.source}: has a header but no rows; add the data, or delete the file")
        columns = self.columns(raw)
        frame = pd.DataFrame(
            {name: cells.astype("datetime64[s]") if cells.dtype == DAY else cells for name, cells in columns.items()}
        )
        return frame, self._distinct_rows(raw, columns)

    def _distinct_rows(self, raw: RawTable, columns: dict[str, Any]) -> NDArray[np.intp]:
        """Return the index of one row for each key, in the keys' order. Rows that share a key must agree."""
        keys = [getattr(columns[name], "codes", columns[name]) for name in self.key]  # text is held as categories
        order = np.lexsort(keys[::-1])
        repeats = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
        earlier, later = order[:-1][repeats], order[1:][repeats]
        for name, cells in columns.items():
            first, second = np.asarray(cells[earlier]), np.asarray(cells[later])
            differ = (first != second) & ~(pd.isna(first) & pd.isna(second))
            if differ.any():
                at = differ.argmax()
                key = ", ".join(f"{part} {columns[part][later[at]]}" for part in self.key)
                raise raw.error(
                    later[at],
                    f"{key} is also on {raw.place(earlier[at])}, where {name} is {first[at]}, not {second[at]}; "
                    "keep only the right row",
                )
        return order[np.concatenate(([True], ~repeats))]


def _overnight_columns(raw: RawTable) -> dict[str, Any]:
    dates = banking_dates(raw)
    return {"date": dates, "rate": annual_rates(raw, "rate", dates)}


def _idi_vol_columns(raw: RawTable) -> dict[str, Any]:
    dates = banking_dates(raw)
    maturities = raw.dates("maturity")
    refuse_unordered(raw, "date", dates, "maturity", maturities, same_day=True)
    highest = highest_idi_vol(dates, maturities)
    return {"date": dates, "maturity": maturities, "delta": _deltas(raw, required=False), "vol": _vols(raw, highest)}


def _di1_option_vol_columns(raw: RawTable) -> dict[str, Any]:
    dates = banking_dates(raw)
    expiries = raw.dates("expiry")
    maturities = raw.dates("maturity")
    refuse_unordered(raw, "date", dates, "expiry", expiries, same_day=True)
    refuse_unordered(raw, "expiry", expiries, "maturity", maturities, same_day=False)
    deltas = _deltas(raw, required=True)
    vols = _vols(raw, HIGHEST_RATE_VOL)
    return {"date": dates, "expiry": expiries, "maturity": maturities, "delta": deltas, "vol": vols}


def _option_price_columns(raw: RawTable) -> dict[str, Any]:
    tickers = pd.Categorical(pc.utf8_upper(raw.text("ticker").fill_null("")).to_pandas())
    unknown = np.array([not OPTION_TICKER.fullmatch(ticker) for ticker in tickers.categories], bool)[tickers.codes]
    raw.refuse(
        unknown,
        lambda row: (
            f"ticker {tickers[row][:40]!r} is no option on the IDI, a DI1 or COPOM; "
            "write it like IDIF27C550000, D11F27C001475 or CPMH26C099500, or delete the row"
        ),
    )
    prices = {name: raw.numbers(name, required=name == "premium") for name in ("premium", "average")}
    for name, values in prices.items():
        raw.refuse(values < 0, partial("{} is negative; correct it or delete the row".format, name))
    return {"date": banking_dates(raw), "ticker": tickers, **prices, "volume": _contracts(raw, "volume")}


def _bond_rate_columns(raw: RawTable) -> dict[str, Any]:
    names = raw.text("kind").fill_null("").to_pylist()
    kinds = pd.Categorical(list(map(bond_named, names)))
    raw.refuse(
        kinds.isna(), lambda row: f"kind {names[row][:40]!r} is not LTN, NTN-F or LFT; correct it or delete the row"
    )
    dates, maturities = banking_dates(raw), raw.dates("maturity")
    refuse_unordered(raw, "date", dates, "maturity", Calendar.latest().following(maturities), same_day=True)
    rates = annual_rates(raw, "rate", dates)
    refuse_percent(raw, "rate", rates, np.where(kinds == "LFT", _HIGHEST_LFT_RATE, np.inf))
    return {"date": dates, "kind": kinds, "maturity": maturities, "rate": rates}


def _copom_columns(raw: RawTable) -> dict[str, Any]:
    decision = raw.dates("decision_date", required=not raw.has("effective_date"))
    effective = raw.dates("effective_date") if raw.has("effective_date") else Calendar.latest().following(decision + 1)
    expected = Calendar.latest().add(effective, -1)
    raw.refuse(
        (decision < expected) | (decision > expected),
        lambda row: (
            f"decision_date {decision[row]} is not the banking day before effective_date {effective[row]}; "
            "give the meeting's last day and the next banking day"
        ),
    )
    targets = annual_rates(raw, "target_rate", effective, required=False)
    raw.refuse(targets < 0.01, lambda row: f"target_rate {targets[row]:.2%} looks like a change; give the new level")
    return {"effective_date": effective, "decision_date": decision, "target_rate": targets}


def _deltas(raw: RawTable, required: bool) -> Floats:
    deltas = raw.numbers("delta", required)
    raw.refuse(
        (deltas <= 0) | (deltas >= 1),
        lambda row: f"delta {deltas[row]:g} is not between 0 and 1; give the call's delta as a decimal, such as 0.25",
    )
    return np.where(np.isnan(deltas), _AT_THE_MONEY, deltas)


def _vols(raw: RawTable, highest: Floats | float) -> Floats:
    vols = raw.numbers("vol")
    raw.refuse(vols <= 0, lambda row: f"vol {vols[row]:g} is not positive; correct it or delete the row")
    refuse_percent(raw, "vol", vols, highest)
    return vols


SCHEMAS = {
    "di1_settlements": Schema(
        ("date", "ticker or maturity", "settlement_pu or settlement_rate"), ("date", "maturity"), settlement_columns
    ),
    "cdi": Schema(("date", "rate"), ("date",), _overnight_columns),
    "selic": Schema(("date", "rate"), ("date",), _overnight_columns),
    "idi_vols": Schema(("date", "maturity", "vol"), ("date", "maturity", "delta"), _idi_vol_columns),
    "di1_option_vols": Schema(
        ("date", "expiry", "maturity", "delta", "vol"), ("date", "expiry", "maturity", "delta"), _di1_option_vol_columns
    ),
    "option_prices": Schema(("date", "ticker", "premium"), ("date", "ticker"), _option_price_columns),
    BONDS: Schema(("date", "kind", "maturity", "rate"), ("date", "kind", "maturity"), _bond_rate_columns),
    "copom": Schema(("effective_date or decision_date",), ("effective_date",), _copom_columns),
}
