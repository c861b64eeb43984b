"""What a market needs of a data directory."""

from typing import Protocol

import pandas as pd


class MarketTables(Protocol):
    """Checked, sorted, tidy tables. Dates are datetime64 columns; rates and vols are decimals."""

    def __hash__(self) -> int: ...

    def table(self, name: str) -> pd.DataFrame:
        """The table, or an InputError that says where it was looked for and how to supply it."""

    def has(self, name: str) -> bool:
        """Whether the table exists."""

    def keys(self, name: str) -> pd.DataFrame:
        """The same, with only the columns that identify a row filled in."""
