"""The mean absolute error of five prices against real trades in short IDI options."""

import argparse
from pathlib import Path

import pandas as pd

import simulator
from simulator.conventions import di1_maturity
from simulator.data import DataDirectory
from simulator.market import Context
from simulator.market.sources.history import History
from simulator.pricing.copom import Copom
from simulator.pricing.gaussian import black_idi_option

LAST_DAY, LEAST_VOLUME = "2026-08-07", 1000


def trades(data: Path) -> pd.DataFrame:
    """Each day's average price of an option out of the money, with one to three meetings to go, beside the others."""
    tables = DataDirectory(data)
    quoted, proxy = (History(vols=vols).open(tables) for vols in ("quoted", "proxy"))
    table = tables.table("option_prices")
    table = table[table.ticker.str.startswith("IDI") & (table.volume >= LEAST_VOLUME) & (table.date <= LAST_DAY)]
    rows = []
    for stamp, own in table.dropna(subset="average").groupby("date"):
        day = stamp.date()
        state, unquoted = (next(source.states(day, day, Context())) for source in (quoted, proxy))
        for trade in own.itertuples():
            maturity, sign = di1_maturity(trade.ticker[3:6], day), 1 if trade.ticker[6] == "C" else -1
            option = simulator.IdiOption(maturity, float(trade.ticker[7:]), sign)
            is_out = (sign * (option.strike - state.idi_forward(maturity))).item() > 0
            if is_out and state.meetings[0] != state.day and 1 <= (state.meetings < maturity).sum() <= 3:
                prices = {
                    "tree, with Copom options": Copom().value(option, {}, state),
                    "Black at the quoted ATM vol": black_idi_option(option, state.idi_variance(maturity), state),
                    "tree, DI1 alone": Copom(quotes=False).value(option, {}, state),
                    "Black at the proxy vol": black_idi_option(option, unquoted.idi_variance(maturity), unquoted),
                }
                known = {"traded": trade.average, "reference premium": trade.premium}
                rows.append(known | {name: each.value.item() for name, each in prices.items()})
    return pd.DataFrame(rows)


def errors(table: pd.DataFrame) -> pd.Series:
    return table.drop(columns="traded").sub(table.traded, axis=0).abs().mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the bulletins of 2026, with the DI1 and CDI history")
    found = trades(parser.parse_args().data)
    print(f"{len(found)} trades, at a mean price of {found.traded.mean():.1f}")
    print(errors(found).round(1).to_string())
