"""Options on a forward rate, compared across strikes and methods as in Honório (2016)."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

_LISTED = re.compile(r"(.*)\[(.*)\](#\d+)?", re.DOTALL)  # the id that a list of values makes: 2015[call,25d]
_PRICED = ["case", "trade", "method"]


def strike_sets(scenario: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """The forward-rate options that differ in strike alone: each set's name, then its strikes by trade id."""
    groups: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for trade in scenario.get("trades", []):
        if trade.get("kind") == "forward_rate_option":
            listed = _LISTED.fullmatch(trade["id"])
            stem = listed[1] + (listed[3] or "") if listed else trade["id"]
            terms = json.dumps(trade | {"id": None, "strike": None}, sort_keys=True, default=str)
            groups[stem, terms][trade["id"]] = str(trade.get("strike", trade["id"]))
    sets = {}
    for (stem, _), strikes in groups.items():
        name = next(iter(strikes))
        if len(strikes) > 1:
            values = (listed[2].split(",") for trade in strikes if (listed := _LISTED.fullmatch(trade)))
            shared = [column[0] for column in zip(*values, strict=False) if len(set(column)) == 1]
            name = f"{stem}[{','.join(shared)}]" if shared else stem
        sets[name if name not in sets else ", ".join(strikes)] = strikes
    return sets


def reference_method(scenario: Mapping[str, Any]) -> str | None:
    """The id of the first `monte_carlo` method, which the others' vols are measured against."""
    return next((each["id"] for each in scenario.get("methods", []) if each.get("kind") == "monte_carlo"), None)


def live_sessions(ledger: pd.DataFrame) -> pd.DataFrame:
    """Each kept lane's vol and Greeks before maturity, with its age as `session`. No strategy changes them."""
    figures = ["vol", "vega", "gamma"]
    rows = ledger.reindex(columns=[*_PRICED, "lane", "date", "rate", *figures])
    rows = rows.drop_duplicates([*_PRICED, "lane", "date"])
    rows = rows.assign(session=rows.groupby([*_PRICED, "lane"], observed=True).cumcount())
    return rows[rows["rate"].notna()].drop(columns="rate")


def vol_gaps(sessions: pd.DataFrame, reference: str) -> pd.DataFrame:
    """The other methods' `live_sessions`, with `gap`: their vol less the reference's in that lane on that date."""
    same_day, is_reference = ["case", "trade", "lane", "date"], sessions["method"] == reference
    theirs = sessions.loc[is_reference, [*same_day, "vol"]].rename(columns={"vol": "reference_vol"})
    paired = sessions[~is_reference].merge(theirs, on=same_day)
    return paired.assign(gap=paired["vol"] - paired["reference_vol"]).dropna(subset="gap")
