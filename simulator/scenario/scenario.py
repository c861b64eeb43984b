"""A scenario: a market, the trades, methods and strategies to run on it, and what to write.

It is made in three steps: `file` reads a table, `sweep` applies settings and gives a table for each case, and this
module builds the objects that each table describes.
"""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, field_validator
from pydantic_core import to_jsonable_python

from simulator.data.tabular.trade_words import not_covered
from simulator.engine import STRATEGIES, Costs, HedgeStrategy
from simulator.errors import InputError, Notice, located
from simulator.instruments import TRADES, TradeSpec
from simulator.market import MARKETS, Market
from simulator.pricing import METHODS, PricingMethod
from simulator.scenario.file import folder_of_class, read_scenario
from simulator.scenario.output import Output
from simulator.scenario.risk import RiskSettings
from simulator.scenario.search import SearchSettings
from simulator.scenario.sweep import DEFAULT_TABLES, as_plain, case_tables, each_case, overridden, swept_values
from simulator.scenario.trade_file import trades_from_file
from simulator.spec import Count, Kind, Name, Registry, Spec, suggestion
from simulator.spec.fields import looks_like_day
from simulator.spec.user_code import is_shipped, users_code

FORMAT = 1
_MOST_TRADES_FROM_LISTS = 100_000

Named = TypeVar("Named", TradeSpec, PricingMethod, HedgeStrategy)


class Sections(Spec):
    """The top of a scenario file."""

    format: Count = FORMAT
    name: Name | None = None
    description: str = ""
    market: Any
    trades: list[Any] = Field([])
    methods: Annotated[list[Any], Field(min_length=1)] = Field(DEFAULT_TABLES["methods"])
    strategies: Annotated[list[Any], Field(min_length=1)] = Field(DEFAULT_TABLES["strategies"])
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
        table, folder = read_scenario(path)
        with located(path):
            table = overridden(table, settings or {})
        return cls.from_dict(table, folder, str(path))

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], folder: str | Path = ".", origin: str = "scenario") -> "Scenario":
        """Check what a file would hold, given in dicts and lists. A table with a `kind` may be the object itself."""
        table = as_plain(table)
        folder = Path(folder).resolve()
        user_files: dict[str, str] = {}

        def build(case: Mapping[str, Any]) -> "Scenario":
            return cls._build(case, folder, origin, user_files)

        with located(origin), users_code():
            if isinstance(table.get("format"), int) and table["format"] > FORMAT:
                raise InputError(f"format = {table['format']} is newer than this dihedge reads ({FORMAT}); upgrade it")
            sweep = swept_values(table.get("sweep", {}))
            if not sweep:
                return build(table)
            cases = each_case(lambda _, case: build(case), case_tables(table, sweep), table)
            try:
                unswept = build(table)
            except InputError:  # a required key may be given in the sweep alone
                unswept = next(iter(cases.values()))
            return replace(unswept, sweep=sweep, cases=cases)

    @classmethod
    def _build(cls, table: Mapping[str, Any], folder: Path, origin: str, user_files: dict[str, str]) -> "Scenario":
        """Build the market, trades, methods and strategies of one case."""

        def build_all(registry: Registry[Named], section: str, tables: list[Any]) -> list[Named]:
            return [
                registry.build(entry, f"{section}.{at}", folder_of_class(entry, folder), user_files)
                for at, entry in enumerate(tables)
            ]

        top = Sections.parse(table)
        market = MARKETS.build(top.market, "market", folder, user_files)
        trades: list[TradeSpec] = []
        suffixes: dict[int, str] = {}
        file_hashes: dict[str, str] = {}
        notices: list[Notice] = []
        for number, entry in enumerate(top.trades):
            place = f"trades.{number}"
            if isinstance(entry, dict) and "file" in entry:
                rows, hashes, assumed = trades_from_file(entry, place, folder, user_files)
                trades += rows
                file_hashes |= hashes
                notices += assumed
            else:
                _refuse_products_not_covered(entry, place)
                for variant, suffix in _variants(entry, place):
                    suffixes[len(trades)] = suffix
                    trades.append(TRADES.build(variant, place, folder, user_files))
        methods = build_all(METHODS, "methods", top.methods)
        strategies = build_all(STRATEGIES, "strategies", top.strategies)
        if not trades:
            _check_without_trades(methods, strategies)
        return cls(
            name=top.name or "scenario",
            description=top.description,
            market=market,
            trades=_with_ids(trades, "trades", suffixes),
            methods=_with_known_marks(_with_ids(methods, "methods", {})),
            strategies=_with_ids(strategies, "strategies", {}),
            costs=top.costs,
            output=top.output,
            folder=folder,
            origin=origin,
            user_files=user_files,
            file_hashes=file_hashes,
            notices=notices,
            risk=top.risk,
            optimise=top.optimise,
            trade_tables=[_table_name(entry) for entry in top.trades],
        )

    def require_trades(self) -> None:
        if not self.trades:
            raise InputError("this command works on trades, and the scenario has none; add [[trades]], or use `run`")

    def guarded(self) -> AbstractContextManager[None]:
        """Return a context that turns a failure of a user's classes and functions into an InputError."""
        return users_code(itertools.chain([self.market], self.trades, self.methods, self.strategies))

    def resolved(self) -> dict[str, Any]:
        """Return every setting, with defaults filled in and lists expanded, as JSON holds it."""

        def dump(spec: Kind | Spec) -> dict[str, Any]:
            return spec.model_dump(mode="json", by_alias=True, exclude_none=True)

        table = {
            "format": FORMAT,
            "name": self.name,
            "description": self.description,
            "market": dump(self.market),
            "trades": [dump(trade) for trade in self.trades],
            "methods": [dump(method) for method in self.methods],
            "strategies": [dump(strategy) for strategy in self.strategies],
            "costs": dump(self.costs),
            "output": dump(self.output),
        }
        if self.risk.model_fields_set:
            table["risk"] = dump(self.risk)
        if self.optimise.model_fields_set:
            table["optimise"] = dump(self.optimise)
        if self.sweep:
            table["sweep"] = to_jsonable_python(self.sweep, fallback=repr)
        return table


def _refuse_products_not_covered(trade: Any, place: str) -> None:
    """An NTN-B is named as such, or the nearest known kind would be offered in its place."""
    kind = trade.get("kind") if isinstance(trade, dict) else None
    is_unknown = isinstance(kind, str) and ":" not in kind and kind not in TRADES.names()
    if is_unknown and (fault := not_covered("", str(kind), is_a_term=True, is_fixed=False)):
        raise InputError(f"{place}.kind: {fault.partition(';')[0]}; remove the trade")


def _check_without_trades(methods: Sequence[PricingMethod], strategies: Sequence[HedgeStrategy]) -> None:
    if all(is_shipped(type(strategy)) for strategy in strategies):
        raise InputError("trades: there are none to hedge; add [[trades]], or a strategy of your own that trades alone")
    if len(methods) > 1:
        raise InputError("methods: with no trades there is nothing for them to price; remove them, or add [[trades]]")


def _table_name(trade: Any) -> str:
    table = trade if isinstance(trade, dict) else vars(trade)
    return str(next((table[key] for key in ("id", "book", "file", "kind") if table.get(key)), ""))


def _variants(trade: Any, place: str) -> list[tuple[Any, str]]:
    """Return one table for each combination of the values in a trade's lists, with the suffix of its id."""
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


def _with_ids(specs: Sequence[Named], section: str, suffixes: Mapping[int, str]) -> tuple[Named, ...]:
    """Give each spec an id, with the suffix for its index. Repeats of a kind are numbered: delta, delta#2."""
    seen: Counter[str] = Counter()
    named = []
    for index, spec in enumerate(specs):
        name = (spec.id or spec.kind) + suffixes.get(index, "")
        seen[name] += 1
        if seen[name] > 1:
            if spec.id:
                raise InputError(f"{section}: two have the id '{name}'; give each its own")
            name = f"{name}#{seen[name]}"
        named.append(spec.model_copy(update={"id": name}))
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
    """Return the Scenario for whatever a public function accepts as one."""
    if not isinstance(settings, Mapping | None):
        raise InputError(f'`set` is {settings!r}; give a dict, like {{"market.paths": 1000}}')
    if isinstance(scenario, Scenario):
        if settings:
            raise InputError("`set` cannot change a Scenario, which is already checked; give it to Scenario.load")
        return scenario
    if isinstance(scenario, Mapping):
        return Scenario.from_dict(overridden(scenario, settings) if settings else scenario)
    if not isinstance(scenario, str | PathLike):
        raise InputError(f"{scenario!r} is no scenario; give a file's path, a shipped name such as 'demo', or a dict")
    return Scenario.load(scenario, settings)
