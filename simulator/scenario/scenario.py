"""A scenario: a market, the trades, methods and strategies to run on it, and what to write."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator
from pydantic_core import to_jsonable_python

from simulator.arrays import Ints, Mask
from simulator.engine import STRATEGIES, Costs, HedgeStrategy
from simulator.errors import InputError, Notice, located
from simulator.instruments import TRADES, TradeSpec
from simulator.market import MARKETS, Market
from simulator.pricing import METHODS, PricingMethod
from simulator.scenario.file import as_plain, find_scenario, read_toml, shipped_scenarios, with_settings
from simulator.scenario.risk import RiskSettings
from simulator.scenario.search import SearchSettings
from simulator.scenario.sweep import combinations, each_case, swept_values
from simulator.spec import Count, Kind, Name, Spec, suggestion
from simulator.spec.fields import looks_like_day
from simulator.spec.user_code import users_code

_WORST = re.compile(r"worst:([1-9]\d{0,8})")


def _parse_kept_lanes(value: Any) -> Any:
    def is_whole(entry: Any) -> bool:
        return type(entry) is int and 0 <= entry < 2**62

    if isinstance(value, list | tuple) and all(map(is_whole, value)):
        return tuple(sorted(set(value)))
    if is_whole(value) or value == "all" or (isinstance(value, str) and _WORST.fullmatch(value)):
        return value
    raise ValueError(f'{value!r} is not known; give a count, a list of lanes (from 0), "all" or "worst:20"')


class Output(Spec):
    """What a run writes."""

    format: Literal["csv", "parquet"] = "csv"
    """The format of the tables."""
    ledger_lanes: Annotated[
        int | tuple[int, ...] | str,
        BeforeValidator(_parse_kept_lanes),
        WithJsonSchema({"type": ["integer", "array", "string"]}),
    ] = 20
    """The lanes whose daily rows are kept: the first so many of each trade, a list, "all" or "worst:20"."""
    report: bool = True
    """Whether the report is written."""
    language: Literal["en", "pt-BR"] = "en"
    """The language and number formats of the reports."""

    @property
    def worst(self) -> int:
        """How many of each combination's worst lanes are kept. They are known only once all have run."""
        match = _WORST.fullmatch(self.ledger_lanes) if isinstance(self.ledger_lanes, str) else None
        return int(match[1]) if match else 0

    def keeps(self, lanes: Ints) -> Mask:
        """Which of these lanes are recorded as they first run."""
        if isinstance(self.ledger_lanes, str):
            return np.full(len(lanes), not self.worst)
        return lanes < self.ledger_lanes if isinstance(self.ledger_lanes, int) else np.isin(lanes, self.ledger_lanes)

    def kept_count(self, lanes: int) -> int:
        """How many of a trade's lanes have daily rows."""
        if isinstance(self.ledger_lanes, str):
            return min(self.worst or lanes, lanes)
        if isinstance(self.ledger_lanes, int):
            return min(self.ledger_lanes, lanes)
        return sum(lane < lanes for lane in self.ledger_lanes)


FORMAT = 1
_DEFAULT_TABLES = {"methods": [{"kind": "market"}], "strategies": [{"kind": "delta"}]}
_MOST_TRADES_FROM_LISTS = 100_000

Named = TypeVar("Named", TradeSpec, PricingMethod, HedgeStrategy)


class Sections(Spec):
    """The top of a scenario file."""

    format: Count = FORMAT
    name: Name | None = None
    description: str = ""
    market: Any
    trades: Annotated[list[Any], Field(min_length=1)]
    methods: Annotated[list[Any], Field(min_length=1)] = Field(_DEFAULT_TABLES["methods"])
    strategies: Annotated[list[Any], Field(min_length=1)] = Field(_DEFAULT_TABLES["strategies"])
    costs: Costs = Costs.model_construct()
    output: Output = Output.model_construct()
    risk: RiskSettings = RiskSettings.model_construct()
    optimise: SearchSettings = SearchSettings.model_construct()
    sweep: Any = None

    @field_validator("trades", "methods", "strategies", mode="before")
    @classmethod
    def _require_double_brackets(cls, tables: Any, info: Any) -> Any:
        if isinstance(tables, Mapping):
            raise ValueError(f"this is a list of tables; head each one [[{info.field_name}]], with double brackets")
        return tables


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings. Make one with `load` or `from_dict`."""

    name: str
    description: str
    market: Market
    trades: tuple[TradeSpec, ...]
    methods: tuple[PricingMethod, ...]
    strategies: tuple[HedgeStrategy, ...]
    costs: Costs
    output: Output
    folder: Path
    """What its paths are relative to."""
    origin: str
    """How messages name it."""
    user_files: Mapping[str, str]
    """The text of each of the user's own Python files, by path."""
    file_hashes: Mapping[str, str]
    """The SHA-256 of each file of trades."""
    sweep: Mapping[str, list[Any]] = field(default_factory=dict)
    cases: Mapping[str, "Scenario"] = field(default_factory=dict)
    """What a run runs, by name, where there is a sweep."""
    notices: Sequence[Any] = ()
    """What was assumed in reading its files, each a Notice."""
    risk: RiskSettings = field(default_factory=RiskSettings.model_construct)
    optimise: SearchSettings = field(default_factory=SearchSettings.model_construct)
    trade_tables: Sequence[str] = ()
    """A name for each `[[trades]]` table, which may make many trades."""

    @classmethod
    def load(cls, path: str | Path, settings: Mapping[str, Any] | None = None) -> "Scenario":
        """Read a TOML file, or a shipped scenario by name. `settings` override it: {"market.paths": 1000}."""
        file = find_scenario(path)
        with located(path):
            table = _changed(read_toml(file), settings or {})
        # A path set on a shipped scenario means the user's own directory, not the installed package.
        folder = Path() if file == shipped_scenarios().get(str(path)) else file.parent
        return cls.from_dict({"name": file.stem} | table, folder, str(path))

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], folder: str | Path = ".", origin: str = "scenario") -> "Scenario":
        """The same as a file, in dicts and lists. A table with a `kind` may also be the object itself."""
        folder, user_files, table = Path(folder).resolve(), dict[str, str](), as_plain(table)
        with located(origin), users_code():
            if isinstance(table.get("format"), int) and table["format"] > FORMAT:
                raise InputError(f"format = {table['format']} is newer than this dihedge reads ({FORMAT}); upgrade it")
            sweep = swept_values(table.get("sweep", {}))
            if not sweep:
                return cls._parse(table, folder, origin, user_files)

            def parse(name: str, settings: Mapping[str, Any]) -> "Scenario":
                return cls._parse(with_settings(_DEFAULT_TABLES | dict(table), settings), folder, origin, user_files)

            cases = each_case(parse, combinations(sweep), {})
            try:
                unswept = cls._parse(table, folder, origin, user_files)
            except InputError:  # a required key may be given in the sweep alone
                unswept = next(iter(cases.values()))
            return replace(unswept, sweep=sweep, cases=cases)

    @classmethod
    def _parse(cls, table: Mapping[str, Any], folder: Path, origin: str, user_files: dict[str, str]) -> "Scenario":
        top = Sections.parse(table)
        market = MARKETS.build(top.market, "market", folder, user_files)
        trades: list[tuple[TradeSpec, str]] = []
        file_hashes: dict[str, str] = {}
        notices: list[Notice] = []
        for number, trade in enumerate(top.trades):
            place = f"trades.{number}"
            if isinstance(trade, dict) and "file" in trade:
                from simulator.scenario.trade_file import trades_from_file  # slow to import, and seldom needed

                rows, hashes, assumed = trades_from_file(trade, place, folder, user_files)
                trades += [(row, "") for row in rows]
                file_hashes |= hashes
                notices += assumed
            else:
                trades += [
                    (TRADES.build(each, place, folder, user_files), suffix) for each, suffix in _variants(trade, place)
                ]
        methods = [METHODS.build(each, f"methods.{n}", folder, user_files) for n, each in enumerate(top.methods)]
        strategies = [
            STRATEGIES.build(each, f"strategies.{n}", folder, user_files) for n, each in enumerate(top.strategies)
        ]
        return cls(
            name=top.name or "scenario",
            description=top.description,
            market=market,
            trades=_named([trade for trade, _ in trades], "trades", [suffix for _, suffix in trades]),
            methods=_with_known_marks(_named(methods, "methods")),
            strategies=_named(strategies, "strategies"),
            costs=top.costs,
            output=top.output,
            folder=folder,
            origin=origin,
            user_files=user_files,
            file_hashes=file_hashes,
            notices=notices,
            risk=top.risk,
            optimise=top.optimise,
            trade_tables=[_table_name(each) for each in top.trades],
        )

    def guarded(self) -> AbstractContextManager[None]:
        """Turns a failure of the user's own classes and functions into an InputError."""
        return users_code(itertools.chain([self.market], self.trades, self.methods, self.strategies))

    def resolved(self) -> dict[str, Any]:
        """Every setting, with defaults filled in and lists expanded, as JSON holds it."""

        def dump(spec: Kind | Spec) -> dict[str, Any]:
            return spec.model_dump(mode="json", by_alias=True, exclude_none=True)

        return {
            "format": FORMAT,
            "name": self.name,
            "description": self.description,
            "market": dump(self.market),
            **{name: [dump(each) for each in getattr(self, name)] for name in ("trades", "methods", "strategies")},
            "costs": dump(self.costs),
            "output": dump(self.output),
            **{name: dump(own) for name in ("risk", "optimise") if (own := getattr(self, name)).model_fields_set},
            **({"sweep": to_jsonable_python(self.sweep, fallback=repr)} if self.sweep else {}),
        }


def _table_name(trade: Any) -> str:
    table = trade if isinstance(trade, dict) else vars(trade)
    return str(next((table[key] for key in ("id", "book", "file", "kind") if table.get(key)), ""))


def _variants(trade: Any, place: str) -> list[tuple[Any, str]]:
    """One table for each combination of the values in its lists, with the suffix of its id."""
    lists = {key: value for key, value in trade.items() if isinstance(value, list)} if isinstance(trade, dict) else {}
    if all(map(looks_like_day, lists.get("coupons", [None]))):  # one schedule, not one trade for each date
        del lists["coupons"]
    count = 1
    for key, values in lists.items():
        count *= len(values)
        if not 0 < count <= _MOST_TRADES_FROM_LISTS:
            raise InputError(f"{place}.{key}: its lists must make from 1 to {_MOST_TRADES_FROM_LISTS:,} trades")
    if not lists:
        return [(trade, "")]
    return [
        (trade | dict(zip(lists, values, strict=True)), f"[{','.join(map(str, values))}]")
        for values in itertools.product(*lists.values())
    ]


def _named(specs: Sequence[Named], section: str, suffixes: Sequence[str] = ()) -> tuple[Named, ...]:
    """Give each its id. Those that default to the same kind are numbered: delta, delta#2."""
    seen: Counter[str] = Counter()
    named = []
    for spec, suffix in itertools.zip_longest(specs, suffixes, fillvalue=""):
        name = (spec.id or spec.kind) + suffix  # type: ignore[union-attr]
        seen[name] += 1
        if seen[name] > 1 and spec.id:  # type: ignore[union-attr]
            raise InputError(f"{section}: two have the id '{name}'; give each its own")
        name += f"#{seen[name]}" * (seen[name] > 1)
        named.append(spec.model_copy(update={"id": name}))  # type: ignore[union-attr]
    return tuple(named)


def _with_known_marks(methods: tuple[PricingMethod, ...]) -> tuple[PricingMethod, ...]:
    markers = [method.id for method in methods if method.mark in (None, method.id)]
    for number, method in enumerate(methods):
        if method.mark is not None and method.mark not in markers:
            remedy = suggestion(method.mark, markers) if markers else "add one"
            raise InputError(f"methods.{number}.mark: '{method.mark}' is no method that sets its own marks; {remedy}")
    return methods


AnyScenario = Scenario | Mapping[str, Any] | str | Path


def as_scenario(scenario: AnyScenario, settings: Mapping[str, Any] | None = None) -> Scenario:
    if not isinstance(settings, Mapping | None):
        raise InputError(f'`set` is {settings!r}; give a dict, like {{"market.paths": 1000}}')
    if isinstance(scenario, Scenario):
        if settings:
            raise InputError("`set` cannot change a Scenario, which is already checked; give it to Scenario.load")
        return scenario
    if isinstance(scenario, Mapping):
        return Scenario.from_dict(_changed(scenario, settings) if settings else scenario)
    if not isinstance(scenario, str | PathLike):
        raise InputError(f"{scenario!r} is no scenario; give a file's path, a shipped name such as 'demo', or a dict")
    return Scenario.load(scenario, settings)


def _changed(table: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    changed = with_settings(_DEFAULT_TABLES | dict(table), settings)
    if settings and "sweep" in changed:  # a key that is set is no longer swept
        changed["sweep"] = {key: each for key, each in swept_values(changed["sweep"]).items() if key not in settings}
    return changed
