"""DI1 futures saved as Parquet by the PYield library, in any of three sets of column names."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.data.formats.b3_text import DI1_FUTURE, unpriced_notes
from simulator.data.limits import LARGEST_TABLE, refuse_larger
from simulator.data.parquet import open_parquet
from simulator.data.raw import RawTable
from simulator.data.reading import InputFile, Reading
from simulator.errors import InputError

_MOST_ROWS = 20_000_000
_TIDY = ("date", "ticker", "settlement_pu", "settlement_rate", "volume", "open_interest")
_IN_PERCENT = ("TradDt", "TckrSymb", "AdjstdQt", "AdjstdQtTax", "FinInstrmQty", "OpnIntrst")
_LAYOUTS = (
    ("TradeDate", "TickerSymbol", "SettlementPrice", "SettlementRate", "TradeVolume", "OpenContracts"),
    ("data_referencia", "codigo_negociacao", "preco_ajuste", "taxa_ajuste", "volume_negociado", "contratos_abertos"),
    _IN_PERCENT,
)


def read_pyield(source: InputFile) -> Reading | None:
    """Read a PYield table, or return None for a Parquet file with other columns."""
    refuse_larger(source.name, source.size, LARGEST_TABLE)
    with source.open() as stream:
        content = stream.read()
    with open_parquet(source.name, content) as file:
        names = set(file.schema_arrow.names)
        layout = next((titles for titles in _LAYOUTS if names >= set(titles[:2]) and names & set(titles[2:4])), None)
        if layout is None:
            return None
        if file.metadata.num_rows > _MOST_ROWS:
            raise InputError(f"{source.name}: has over {_MOST_ROWS:,} rows; save only the DI1 futures")
        columns = {theirs: ours for theirs, ours in zip(layout, _TIDY, strict=True) if theirs in names}
        cells = file.read(list(columns))
        cells.validate(full=True)
        cells = cells.rename_columns([columns[name] for name in cells.column_names])
    return _settlements(RawTable(source.name, cells, lambda row: f"row {row + 1}"), layout is _IN_PERCENT)


def _settlements(raw: RawTable, in_percent: bool) -> Reading:
    futures = pc.match_substring_regex(raw.text("ticker").fill_null(""), f"^{DI1_FUTURE.pattern}$")
    is_future = futures.to_numpy(zero_copy_only=False)
    pus, rates = raw.numbers("settlement_pu", required=False), raw.numbers("settlement_rate", required=False)
    raw = raw.rows(is_future & ~(np.isnan(pus) & np.isnan(rates)))
    if not len(raw):
        raise InputError(
            f"{raw.source}: is a PYield table with no DI1 settlement in it; save DI1 futures after the close"
        )
    cells = raw.cells
    if in_percent and raw.has("settlement_rate"):
        # In decimal arithmetic, so that the rate equals the same one read from text.
        distinct, codes = np.unique(raw.numbers("settlement_rate", required=False), return_inverse=True)
        decimals = np.array([float(Decimal(str(rate)) / 100) for rate in distinct])
        cells = cells.drop_columns("settlement_rate").append_column("settlement_rate", pa.array(decimals[codes]))
    notes = unpriced_notes(int(is_future.sum()) - len(raw))
    return Reading("PYield futures table", [("di1_settlements", replace(raw, cells=cells))], notes)
