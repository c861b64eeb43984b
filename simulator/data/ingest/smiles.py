"""Listed options' premiums and vols by strike, turned into the vol tables' rows by delta."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from statistics import fmean, median

import numpy as np
import pandas as pd

from simulator.conventions.options import TICK
from simulator.data.formats.b3_text import Rows
from simulator.data.ingest import store
from simulator.data.ingest.option_market import Black, OptionMarket
from simulator.data.ingest.reconcile import SOURCE
from simulator.data.reading import OptionQuote
from simulator.data.schemas import SCHEMAS
from simulator.errors import InputError
from simulator.models.deltas import delta_at_strike, implied_variance, strike_at_delta

_DECIMALS = 12  # so that the last bits of a solver do not make a second import differ
_LEAST_DELTA = 1e-7  # nearer to 0 or 1, a stored delta no longer gives back its strike


@dataclass
class Smiles:
    frames: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    superseded: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    """Stored rows whose strikes are quoted anew."""
    notes: list[str] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)
    """The notes that ask for other data first."""


def to_smiles(quotes: list[OptionQuote], market: OptionMarket, replace: bool) -> Smiles:
    """One node for each strike, whichever files quote it. What cannot be used is told in the notes."""
    groups: dict[tuple[date, bool, date, date], list[OptionQuote]] = defaultdict(list)
    left_out: dict[tuple[str, str], list[str]] = defaultdict(list)
    for quote in quotes:
        if quote.maturity is None:
            reason = "the file does not name their DI1 (types 4 and up), as BD_Final and BD_Arbit do"
            left_out[quote.source, reason].append(quote.place)
        elif quote.expiry > quote.day:
            groups[quote.day, quote.product == "IDI", quote.expiry, quote.maturity].append(quote)

    smiles, lacking = Smiles(), Counter[tuple[str, str]]()
    for (day, on_idi, expiry, maturity), group in groups.items():
        try:
            if on_idi:
                black = market.idi_option(day, expiry, median(quote.strike for quote in group))
            else:
                black = market.di1_option(day, expiry, maturity)
        except InputError as error:
            lacking.update((quote.source, str(error)) for quote in group)
            continue
        smile = _Smile(black, replace, left_out)
        terms = {"date": day, "maturity": maturity} | ({} if on_idi else {"expiry": expiry})
        smile.add_to(smiles, "idi_vols" if on_idi else "di1_option_vols", terms, group, market)

    smiles.lacking = [f"{source}: {count:,} options left out: {why}" for (source, why), count in lacking.items()]
    smiles.notes = list(smiles.lacking)
    for (source, why), places in left_out.items():
        count = f"{len(places):,} options" if len(places) > 1 else "1 option"
        smiles.notes.append(f"{source}: {count} left out: {why}; the first is on {places[0]}")
    return smiles


@dataclass(frozen=True)
class _Smile:
    """The options of one day that share an expiry and an underlying."""

    black: Black
    replace: bool
    left_out: dict[tuple[str, str], list[str]]

    def add_to(
        self, smiles: Smiles, table: str, terms: dict[str, date], quotes: list[OptionQuote], market: OptionMarket
    ) -> None:
        stored, forward = market.stored_smile(table, terms), np.array(self.black.forward)
        variances = stored["vol"].to_numpy(float) ** 2 * self.black.years
        stored_strikes = strike_at_delta(forward, variances, stored["delta"].to_numpy(float))
        rows, used, superseded = Rows(quotes[0].source), [], np.zeros(len(stored), bool)
        for quote, vol in self._vols(quotes):
            vol = round(vol, _DECIMALS)
            strike, variance = np.array(self.black.strike(quote.strike)), np.array(vol**2 * self.black.years)
            delta = round(delta_at_strike(forward, variance, strike).item(), _DECIMALS)
            if not _LEAST_DELTA < delta < 1 - _LEAST_DELTA:
                continue
            # A new vol moves the strike's delta, which is the table's key, so the merge would keep both nodes.
            rivals = np.isclose(stored_strikes, strike, rtol=1e-7, atol=0) & (stored["delta"].to_numpy() != delta)
            if self.replace:
                superseded |= rivals
            elif rivals.any():
                old = stored[rivals].iloc[0]
                if abs(
                    self.black.value(quote.strike, vol) - self.black.value(quote.strike, old["vol"])
                ) > self.black.tolerance(quote.strike):
                    self._leave([quote], "the table has another vol at their strikes, and --replace takes the new one")
                    continue
                delta, vol = old["delta"], old["vol"]  # the same premium, but for rounding
            rows.add(quote.place, **terms, delta=delta, vol=vol)
            used.append(quote)
        if not used:
            return
        try:
            frame = store.checked(table, rows.table())
        except InputError:
            self._leave(used, f"their smile, expiring on {used[0].expiry}, has an impossible date or vol")
            return
        smiles.frames[table].append(frame.assign(**{SOURCE: [quote.source for quote in used]}))
        if superseded.any():
            smiles.superseded[table].append(stored.loc[superseded, list(SCHEMAS[table].key)])

    def _vols(self, quotes: list[OptionQuote]) -> list[tuple[OptionQuote, float]]:
        """By strike. A premium outranks a stated vol, since it is what the day's curve must reprice."""
        stated = self._distinct([quote for quote in quotes if quote.vol])
        vols = {quote.strike: (quote, quote.vol) for quote in stated if quote.vol}
        if priced := self._priced(self._distinct([quote for quote in quotes if quote.premium])):
            forward, listed = self.black.forward, [quote.strike for quote in priced]
            strikes, scales = (np.array(list(map(term, listed))) for term in (self.black.strike, self.black.scale))
            time_values = np.array(list(priced.values()))
            out_of_the_money = np.where(strikes > forward, 1.0, -1.0)
            variances = implied_variance(time_values, forward, strikes, scales, out_of_the_money)
            for quote, variance in zip(priced, variances.ravel().tolist(), strict=True):
                vols[quote.strike] = quote, math.sqrt(variance / self.black.years)
        return [vols[strike] for strike in sorted(vols)]

    def _distinct(self, quotes: list[OptionQuote]) -> list[OptionQuote]:
        chosen: dict[tuple[float, int], OptionQuote] = {}
        for quote in reversed(quotes) if self.replace else quotes:
            kept = chosen.setdefault((quote.strike, quote.sign), quote)
            if (kept.premium, kept.vol) != (quote.premium, quote.vol):
                self._leave([quote], f"{kept.source} quotes them at other values, which were used")
        return list(chosen.values())

    def _priced(self, quotes: list[OptionQuote]) -> dict[OptionQuote, float]:
        """The time value of each strike that has one and keeps to parity, under its cheaper option.

        It is the mean of the call's and the put's, so that they share what rounding leaves of a parity gap.
        """
        strikes = defaultdict(list)
        for quote in quotes:
            strikes[quote.strike].append(quote)
        # Parity says that a call and a put have the same time value.
        gaps = {
            strike: abs(self._time_value(pair[0]) - self._time_value(pair[1]))
            for strike, pair in strikes.items()
            if len(pair) == 2
        }
        mostly_broken = bool(gaps) and median(gap - self.black.tolerance(strike) for strike, gap in gaps.items()) > 0
        priced = {}
        for strike, pair in strikes.items():
            tolerance = self.black.tolerance(strike)
            cheaper = min(pair, key=lambda quote: quote.premium or 0.0)
            time_value = fmean(map(self._time_value, pair))
            ceiling = self.black.scale(strike) * min(self.black.forward, self.black.strike(strike))
            if gaps.get(strike, 0.0) > tolerance:
                self._leave(pair, "their premiums break put-call parity by more than rounding explains")
            elif mostly_broken:
                self._leave(pair, "most premiums of their expiry break put-call parity")
            elif self._time_value(cheaper) < -tolerance:
                self._leave(pair, "their premiums are below their intrinsic values")
            elif time_value >= ceiling:
                self._leave(pair, "their premiums are above what any vol gives")
            elif self._time_value(cheaper) > (tolerance if self._intrinsic(cheaper) else TICK):
                priced[cheaper] = time_value
        return priced

    def _intrinsic(self, quote: OptionQuote) -> float:
        gain = quote.sign * (self.black.forward - self.black.strike(quote.strike))
        return self.black.scale(quote.strike) * max(gain, 0.0)

    def _time_value(self, quote: OptionQuote) -> float:
        return (quote.premium or 0.0) - self._intrinsic(quote)

    def _leave(self, quotes: list[OptionQuote], reason: str) -> None:
        for quote in quotes:
            self.left_out[quote.source, reason].append(quote.place)
