"""A day's IDI smiles and their term structure at the money, beside the proxy."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.conventions import YEAR, di1_ticker
from simulator.conventions.rates import daily_rate_vol, strike_rate
from simulator.errors import InputError, option
from simulator.market import Context, MarketState
from simulator.market.sources.history import History, HistorySource
from simulator.market.vols.priced import PricedVols
from simulator.market.vols.quoted import QuotedVols
from simulator.models.deltas import delta_at_strike, strike_at_delta
from simulator.reporting.charts import BLUE, VERMILION, Axis, Chart, Series
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import Charts, PlotFile
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.spec import Day, Maturity, resolve_maturity
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

_MOST_DRAWN = 8


@dataclass(frozen=True)
class SmilePoint:
    """One option's vol. A point of a vol table has no ticker or premium."""

    ticker: str | None
    maturity: datetime.date
    strike: float
    delta: float
    premium: float | None
    vol: float
    proxy_vol: float | None
    strike_rate: float
    rate_vol: float


@result
class Smiles(Readout):
    command = "smile"
    date: datetime.date
    points: list[SmilePoint]
    at_the_money: pd.DataFrame

    @property
    def title(self) -> str:
        return f"IDI vols on {self.date}"

    @property
    def json(self) -> Any:
        return as_json(self.points)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"smiles": frame(self.points), "atm": self.at_the_money}

    @section()
    def _at_the_money(self) -> Iterator[Block]:
        strikes = column("strikes", self.language, key="options")
        vols = ["vol", "rate_vol", "proxy_vol", "proxy_ratio"]
        columns: list[str | Column] = ["expiry", "days", strikes, "forward", "rate", *vols]
        yield Table("at_the_money", self.at_the_money, columns, "At the money")

    @section()
    def _smiles(self) -> Iterator[Block]:
        strike = column("strike", self.language, decimals=0)
        columns: list[str | Column] = ["ticker", strike, "strike_rate", "call_delta", "points", "vol", "rate_vol"]
        rows = self.table.rename(columns={"delta": "call_delta", "premium": "points"})
        for expiry, options in rows.groupby("maturity"):
            name = _name(expiry.date())
            yield Table(name, options, columns, f"{name}, expiring on {expiry.date()}")

    def charts(self) -> Charts:
        return _charts(self.at_the_money, self.table)


@checked
def smile(
    date: Day, *, maturity: Maturity | None = None, data: str | Path | None = None, plot: PlotFile = None
) -> Smiles:
    """The IDI vols quoted on `date`: each option out of the money, and each expiry at the money.

    `maturity` keeps one expiry's options.
    """
    archive = Archive(data)
    archive.settlements.find(date)
    if not (archive.tables.has("option_prices") or archive.tables.has("idi_vols")):
        raise InputError("the data has no option prices; add B3's daily bulletins with `dihedge data import`")
    source = HistorySource(History(vols="quoted", max_quote_age=0), archive.tables)
    state = next(source.states(date, date, Context(warnings=archive.warnings)))
    assert isinstance(state.vols, PricedVols | QuotedVols)
    if not (expiries := [each.expiry for each in state.vols.sheet.smiles]):
        # Only the cause is kept, since the remedy speaks of a scenario's keys.
        lack = re.split(" are older than|;", state.vols.sheet.lack)[0].replace("those of", "the last are of")
        raise InputError(
            f"{lack}; import a bulletin of that day that has its premiums, or give another {option('date')}"
        )
    chosen = [_listed(maturity, expiries, state)] if maturity else expiries
    days = state.calendar.days(date, np.array(expiries, "datetime64[D]"))
    terms, points = [], []
    for expiry, count, proxy_vol in zip(expiries, days.tolist(), _proxy_vols(source, date, days, archive), strict=True):
        options = list(_points(expiry, proxy_vol, source, state))
        if expiry in chosen:
            points += options
        vol = np.sqrt(state.idi_variance(expiry).item() * YEAR / count)
        terms.append(
            {
                "expiry": _name(expiry),
                "maturity": expiry,
                "days": count,
                "forward": state.idi_forward(expiry).item(),
                "rate": state.curve.rate(expiry).item(),
                "vol": vol,
                "rate_vol": _rate_vol(vol, expiry, state),
                "options": len(options),
                "proxy_vol": proxy_vol,
            }
        )
    at_the_money = frame(terms).eval("proxy_ratio = proxy_vol / vol")
    return Smiles(date=date, points=points, at_the_money=at_the_money, notices=archive.warnings).delivered(plot)


def _name(expiry: datetime.date) -> str:
    return di1_ticker(expiry).removeprefix("DI1").strip()


def _listed(maturity: datetime.date | str, expiries: list[datetime.date], state: MarketState) -> datetime.date:
    if (expiry := resolve_maturity(maturity, state.date, state.calendar)) not in expiries:
        names = ", ".join(map(_name, expiries))
        raise InputError(f"{option('maturity')} {maturity} has no smile on {state.date}; choose from {names}")
    return expiry


def _proxy_vols(source: HistorySource, day: datetime.date, days: np.ndarray, archive: Archive) -> list[float | None]:
    try:
        variances = source.proxy.surface(source.settlements.find(day)).variance(days[None])[0]
    except InputError as error:
        archive.warn(f"There is no proxy to compare with: {str(error).partition(';')[0]}.")
        return [None] * len(days)
    return np.sqrt(variances * YEAR / days).tolist()


def _points(
    expiry: datetime.date, proxy_vol: float | None, source: HistorySource, state: MarketState
) -> Iterator[SmilePoint]:
    forward, years = state.idi_forward(expiry)[0], state.calendar.days(state.date, expiry) / YEAR
    if isinstance(state.vols, QuotedVols):
        quoted = next(each for each in state.vols.sheet.smiles if each.expiry == expiry)
        vols, deltas = np.array(quoted.vols[::-1]), np.array(quoted.deltas[::-1])
        strikes = strike_at_delta(forward, vols**2 * years, deltas)
        tickers = premiums = np.full(len(vols), None)
    else:
        assert source.option_prices
        board = source.option_prices.premiums("IDI", state.date)
        _, _, rows, strikes, vols = next(each for each in board.smiles if each.expiry == expiry)
        deltas = delta_at_strike(forward, vols**2 * years, strikes)
        tickers, premiums = board.ticker[rows], board.premium[rows]
    points = zip(*(values.tolist() for values in (tickers, strikes, deltas, premiums, vols)), strict=True)
    for ticker, strike, delta, premium, vol in points:
        as_rate = strike_rate(strike, state.idi.item(), years * YEAR)
        yield SmilePoint(ticker, expiry, strike, delta, premium, vol, proxy_vol, as_rate, _rate_vol(vol, expiry, state))


def _rate_vol(vol: float, expiry: datetime.date, state: MarketState) -> float:
    days = state.curve.days(expiry)
    return daily_rate_vol(vol * np.sqrt(days / YEAR), days, state.curve.rate(expiry)).item()


def _charts(terms: pd.DataFrame, points: pd.DataFrame) -> Charts:
    """The term structure, then the smiles with the most strikes."""
    vol = Axis("IDI vol", "%")

    def lines(rows: pd.DataFrame) -> tuple[Series, ...]:
        quoted, proxy = 100 * rows[["vol", "proxy_vol"]].to_numpy(float).T
        series = [Series("Quoted", "points", quoted, BLUE)]
        if np.isfinite(proxy).any():
            series.append(Series("Proxy", "line", proxy, VERMILION, dash=(7, 3)))
        return tuple(series)

    charts = [
        Chart("At the money", Axis("Time to expiry", "years"), vol, terms["days"].to_numpy() / YEAR, lines(terms))
    ]
    shown = terms[terms["maturity"].isin(points["maturity"])].nlargest(_MOST_DRAWN, "options").sort_values("days")
    for term in shown.itertuples():
        rows = points[points["maturity"] == term.maturity]
        title, strikes = f"{term.expiry}: forward {term.forward:,.0f}", rows["strike"].to_numpy() / 1000
        charts.append(Chart(title, Axis("Strike", "thousand points"), vol, strikes, lines(rows)))
    return charts
