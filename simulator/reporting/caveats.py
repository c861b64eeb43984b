"""What a reader must know before trusting the ranking."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from simulator.analysis.intervals import FEWEST_PERIODS
from simulator.reporting.cases import settings_by_case, table_named, under
from simulator.reporting.language import Language
from simulator.results.large import first_rows
from simulator.results.tables import KEYS, RunTables
from simulator.spec.fields import decimal_below

_MOST_NAMED = 3
_TRUE_VOLS = ("hull_white", "vasicek", "cir", "hjm")  # markets whose quoted vols are those that move them
_READ_VOLS = ("replication", "decomposition")  # methods that are exact on them
_OWN_MODELS = {
    ("hull_white", "vasicek"): ("alpha", "sigma"),
    ("vasicek", "vasicek"): ("alpha", "sigma"),
    ("cir", "cir"): ("alpha", "theta", "sigma"),
    ("hjm", "hjm"): ("window", "gamma"),
}
"""By the kinds of a market and a method, the settings that make them one model."""


def all_warnings(tables: RunTables, language: Language) -> list[str]:
    """The caveats on the ranking, and then what the run itself warned of."""
    simulated = [language.words["page"]["simulated"]] if tables.info.get("sampling") == "paths" else []
    return [*caveats(tables, language), *language.warnings(tables.info), *simulated]


def partial_ledger(tables: RunTables) -> list[str]:
    """A warning for whoever would add up the daily rows, where those leave lanes out."""
    kept, lanes = len(first_rows(tables.ledger, [*KEYS, "lane"])) if len(tables.ledger) else 0, len(tables.outcomes)
    if not 0 < kept < lanes:
        return []
    return [
        f"`ledger` and `holdings` have the days of {kept:,} of the {lanes:,} lanes in `outcomes`, so their sums by "
        'date are not the whole run\'s; read `equity` on history, or set output.ledger_lanes = "all".'
    ]


def caveats(tables: RunTables, language: Language | None = None) -> list[str]:
    """Sentences on what weakens the ranking, in English unless a language is given."""
    language = language or Language()
    summary, words = tables.summary, language.words["caveats"]
    notes = list(_advantages(tables, language))
    overlapping = summary[summary["independent_periods"] < summary["lanes"]]
    if len(overlapping):
        fewest = int(overlapping["independent_periods"].min())
        note = words["overlap"].format(periods=language.count(fewest, "period"))
        notes.append(f"{note} {words['weak']}" if fewest < FEWEST_PERIODS else note)
    if summary["no_vega"].any():
        rows = summary[summary["no_vega"]]
        names = (
            language.words["answer"]["who"].format(method=row.method, strategy=row.strategy)
            for row in rows.itertuples()
        )
        notes.append(words["no_vega"].format(names=_listed(dict.fromkeys(names))))
    pairs = tables.extras["comparisons"]
    if (pairs["se"].isna() & (pairs["lanes"] > 1)).any():
        notes.append(words["untested"])
    if summary["rank_live"].notna().any():
        notes.append(words["apart"])
    if _ends_at_own_marks(tables):
        notes.append(words["own_marks"])
    return notes


def _ends_at_own_marks(tables: RunTables) -> bool:
    """Whether some trade ends before maturity, at marks that differ from one of its rivals to another."""
    ends = first_rows(tables.outcomes, ["case", "trade", "marked_by", "matured"])
    unmatured = ends[~ends["matured"]]
    if unmatured.empty:
        return False
    sweeps_methods = any(key.startswith("methods") for key in tables.info.get("scenario", {}).get("sweep", {}))
    return sweeps_methods or (unmatured.groupby(["case", "trade"], observed=True)["marked_by"].nunique() > 1).any()


def _advantages(tables: RunTables, language: Language) -> Iterator[str]:
    """Sentences on what a winner had that no desk has: the true model, the true vols, or free options."""
    summary, cases = tables.summary, settings_by_case(tables.info)
    rivals = summary.groupby(["contest", "trade"], observed=True)["rank"].transform("size") - 1
    winners = summary[(summary["rank"] == 1) & (rivals > 0)]
    holders: dict[str, dict[str, None]] = {"own_model": {}, "true_vols": {}, "free_options": {}}
    pays_for_options = any(_number(settings.get("costs.vol_spread", 0)) for settings in cases.values())
    for row in winners.itertuples():
        if settings := cases.get(str(row.case)):
            if knowledge := _knowledge(row, settings):
                holders[knowledge][str(row.method)] = None
            if row.hedge_options_mean and not pays_for_options:
                holders["free_options"][str(row.strategy)] = None
    for advantage, names in holders.items():
        if names:
            yield language.words["caveats"][advantage].format(names=_listed(names))


def _listed(names: Collection[str]) -> str:
    first = ", ".join([*names][:_MOST_NAMED])
    return f"{first}, …" if len(names) > _MOST_NAMED else first


def _knowledge(row: Any, settings: Mapping[str, Any]) -> str | None:
    """What a row's method knows of a simulated market: its "own_model", its "true_vols", or None."""
    market, method = under("market", settings), table_named(row.method, "methods", settings)
    shared = _OWN_MODELS.get((market.get("kind", ""), method.get("kind", "")))
    if shared and not method.get("estimate") and not method.keys() & {"calibrate.by", "calibrate.date"}:
        same = all(_number(market.get(name, 1)) == _number(method.get(name, 1)) for name in shared)
        return "own_model" if same else None
    is_quoted = _number(market.get("vol_scale", 1)) == 1 and not under("quotes", market)
    reads_vols = method.get("estimate") in ("implied", "calibrated") or method.get("kind") in _READ_VOLS
    is_black = method.get("kind") == "market" and "vol" not in method and not math.isnan(row.strike_mean)
    if market.get("kind") == "stochastic_vol":  # its smile makes an ATM vol wrong for a note
        is_exact = is_black or method.get("kind") == "replication"
        return "true_vols" if is_quoted and is_exact else None
    return "true_vols" if market.get("kind") in _TRUE_VOLS and is_quoted and (reads_vols or is_black) else None


def _number(value: Any) -> Any:
    """A setting as a number to compare, since a swept one may still be text such as "2%"."""
    try:
        return round(decimal_below(math.inf, "")(value), 12)
    except ValueError:
        return str(value)
