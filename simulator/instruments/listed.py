"""Options that a trade may name by their ticker."""

from abc import abstractmethod
from collections.abc import Mapping
from datetime import date
from typing import Any, Self

from pydantic import model_validator

from simulator.conventions import di1_maturity
from simulator.conventions.options import ListedOption, parse_option
from simulator.instruments.base import Instrument, MaturingTrade


class ListedTrade(MaturingTrade):
    """Its `ticker` stands for the terms that it names."""

    ticker: str | None = None

    @classmethod
    @abstractmethod
    def ticker_terms(cls, option: ListedOption | None) -> dict[str, Any]:
        """Those besides the type. Raises ValueError for another product's ticker."""

    @abstractmethod
    def listed_as(self, instrument: Instrument) -> str | None:
        """The ticker of one resolved contract, if it could have one."""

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
