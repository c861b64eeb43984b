"""Options that a trade may name by their ticker."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, Self

from pydantic import model_validator

from simulator.conventions import FACE, di1_maturity
from simulator.conventions.options import ListedOption, parity_tolerance, parse_option
from simulator.instruments.base import ExchangePremium, Instrument, MaturingTrade
from simulator.market import MarketState


class ListedTrade(MaturingTrade):
    """A trade in a listed option, whose `ticker` can take the place of its terms."""

    ticker: str | None = None

    @classmethod
    @abstractmethod
    def ticker_terms(cls, option: ListedOption | None) -> dict[str, Any]:
        """Return the terms that a ticker names, other than call or put. Raise ValueError for another product."""

    @abstractmethod
    def listed_as(self, instrument: Instrument) -> str | None:
        """The ticker of one resolved contract, if it could have one."""

    def contract_size(self, instrument: Instrument) -> float:
        """Return the points that the option is on, which set how much the exchange's rounding can move its price."""
        return FACE

    def exchange_premium(
        self, instrument: Instrument, state: MarketState, premium_of: Callable[[str], float | None]
    ) -> ExchangePremium | None:
        ticker = self.listed_as(instrument)
        if not ticker or (premium := premium_of(ticker)) is None:
            return None
        return ExchangePremium(premium, parity_tolerance(self.contract_size(instrument)))

    @classmethod
    def _named_by(cls, ticker: Any) -> dict[str, Any]:
        option = parse_option(ticker)
        try:
            return cls.ticker_terms(option) | {"type": "call" if option and option.sign > 0 else "put"}
        except ValueError as error:
            raise ValueError(f"ticker {ticker!r} {error}") from None

    @model_validator(mode="before")
    @classmethod
    def _read_ticker(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and table.get("ticker") is not None:
            return cls._named_by(table["ticker"]) | dict(table)
        return table

    @model_validator(mode="after")
    def _agree_with_ticker(self) -> Self:
        for key, named in self._named_by(self.ticker).items() if self.ticker is not None else ():
            given = getattr(self, key)
            if isinstance(given, date):
                named = di1_maturity(named, given)
            if given not in (named, f"DI1{named}"):
                raise ValueError(f"{key} is {given}, but the ticker {self.ticker} says {named}; remove one of them")
        return self
