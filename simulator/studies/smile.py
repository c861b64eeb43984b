"""A day's IDI smiles and their term structure at the money, beside the proxy."""

import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.conventions import YEAR, di1_ticker
from simulator.errors import InputError, option
from simulator.market import Context, MarketState
from simulator.market.sources.history import History, HistorySource
from simulator.market.vols.priced import PricedVols
from simulator.market.vols.quoted import QuotedVols
from simulator.models.deltas import delta_at_strike, strike_at_delta
from simulator.reporting.charts import BLUE, VERMILION, Axis, Chart, Series
from simulator.reporting.figures import Charts, PlotFile
from simulator.reporting.readout import Readout, View, frame
from simulator.spec import Day, Maturity, resolve_maturity
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

_VOLS = {"vol": ("vol", ".4%"), "proxy_vol": ("proxy vol", ".4%")}
_POINTS: dict[str, Any] = {
    "ticker": "option", "strike": ("strike", ",.0f"), "delta": ("call delta", ".1%"), "premium": ("premium", ",.2f"),
} | _VOLS  # fmt: skip
_TERMS: dict[str, Any] = {
    "expiry": "expiry", "maturity": "date", "days": ("days", ".0f"), "options": ("strikes", ".0f"),
    "forward": ("forward", ",.2f"),
} | _VOLS | {"proxy_ratio": ("proxy / quoted", ".2f")}  # fmt: skip
_MOST_DRAWN = 8


@checked
def smile(
    date: Day, *, maturity: Maturity | None = None, data: str | Path | None = None, plot: PlotFile = None
) -> Readout:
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
        lack = re.split(" are older than|;", state.vols.sheet.lack)[0].replace(
            "those of", "the last are of"
        )  # its remedy speaks of a scenario's keys
        raise InputError(
            f"{lack}; import a bulletin of that day that has its premiums, or give another {option('date')}"
        )
    chosen = [_listed(maturity, expiries, state)] if maturity else expiries
    days = state.calendar.days(date, np.array(expiries, "datetime64[D]"))
    terms = frame([
        {"expiry": _name(expiry), "maturity": expiry, "days": count, "forward": state.idi_forward(expiry).item(),
         "vol": np.sqrt(state.idi_variance(expiry).item() * YEAR / count)}
        for expiry, count in zip(expiries, days.tolist(), strict=True)
    ])  # fmt: skip
    proxies = dict(zip(expiries, _proxy_vols(source, date, days, archive), strict=True))
    smiles = {
        expiry: [point | {"proxy_vol": proxies[expiry]} for point in _points(expiry, source, state)]
        for expiry in expiries
    }
    terms = terms.assign(options=list(map(len, smiles.values())), proxy_vol=np.array(list(proxies.values()), float))
    terms["proxy_ratio"] = terms["proxy_vol"] / terms["vol"]
    points = [point for expiry in chosen for point in smiles[expiry]]
    table = frame(points).astype({"premium": float, "proxy_vol": float})
    views = [View(frame(smiles[expiry]), _POINTS, f"{_name(expiry)}, expiring on {expiry}") for expiry in chosen]
    views.insert(0, View(terms, _TERMS, f"At the money on {date}"))
    tables = {"smiles": table, "atm": terms}
    title = f"IDI vols on {date}"
    return Readout(title, points, tables, views, archive.warnings, lambda: _charts(terms, table)).delivered(plot)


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


def _points(expiry: datetime.date, source: HistorySource, state: MarketState) -> Iterator[dict[str, Any]]:
    """A vol table's have no ticker or premium."""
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
    for ticker, *numbers in zip(*(each.tolist() for each in (tickers, strikes, deltas, premiums, vols)), strict=True):
        yield {"ticker": ticker, "maturity": str(expiry)} | dict(
            zip(("strike", "delta", "premium", "vol"), numbers, strict=True)
        )


def _charts(terms: pd.DataFrame, points: pd.DataFrame) -> Charts:
    """The term structure, then the smiles with the most strikes."""
    vol = Axis("IDI vol", "%")

    def lines(rows: pd.DataFrame) -> tuple[Series, ...]:
        quoted, proxy = 100 * rows[["vol", "proxy_vol"]].to_numpy(float).T
        own = Series("Quoted", "points", quoted, BLUE)
        return (own, Series("Proxy", "line", proxy, VERMILION, dash=(7, 3))) if np.isfinite(proxy).any() else (own,)

    charts = [
        Chart("At the money", Axis("Time to expiry", "years"), vol, terms["days"].to_numpy() / YEAR, lines(terms))
    ]
    shown = terms[terms["maturity"].isin(points["maturity"])].nlargest(_MOST_DRAWN, "options").sort_values("days")
    for term in shown.itertuples():
        rows = points[points["maturity"] == term.maturity]
        title, strikes = f"{term.expiry}: forward {term.forward:,.0f}", rows["strike"].to_numpy() / 1000
        charts.append(Chart(title, Axis("Strike", "thousand points"), vol, strikes, lines(rows)))
    return charts
