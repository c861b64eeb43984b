"""Write the manual's generated pages from the scenario's schemas, the parser, the readers and the column catalogue."""

import argparse
import json
import sys
import tempfile
import tomllib
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import simulator
from simulator.cli import build_parser
from simulator.data.schemas import SCHEMAS
from simulator.data.tabular import sheet, trade_table, trade_words
from simulator.engine import STRATEGIES, Costs
from simulator.instruments import TRADES
from simulator.market import MARKETS
from simulator.pricing import METHODS
from simulator.results import read_run
from simulator.scenario.output import Output
from simulator.scenario.risk import RiskSettings
from simulator.scenario.search import SearchSettings
from simulator.scenario.trade_file import TradeFile

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "docs" / "reference"
CATALOGUE = tomllib.loads((ROOT / "simulator" / "reporting" / "columns.toml").read_text(encoding="utf-8"))
NOTICE = "<!-- Written by scripts/reference.py: change the source, and run that. -->"

Blocks = Iterator[str]
"""The headings, paragraphs and tables of a page."""


def table(headings: str, rows: Iterable[Iterable[str]]) -> str:
    titles = headings.split(", ")
    cells = [[" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in (titles, *rows)]
    cells.insert(1, ["---"] * len(titles))
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def as_code(names: Iterable[Any]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def parts_of(annotation: Any) -> Iterator[Any]:
    """Yield a type and everything within it, constraints included."""
    yield annotation
    for part in annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation):
        yield from parts_of(part)


def tightest_bounds(parts: list[Any]) -> Iterator[str]:
    """Yield the highest lower bound and the lowest upper one among a type's constraints."""
    for signs, tightest in (({"gt": ">", "ge": "≥"}, max), ({"lt": "<", "le": "≤"}, min)):
        limits = [(getattr(part, name), sign) for name, sign in signs.items() for part in parts if hasattr(part, name)]
        if numbers := [limit for limit in limits if isinstance(limit[0], int | float)]:
            number, sign = tightest(numbers, key=lambda limit: limit[0])
            yield f"{sign} {number:,g}"


def key_rows(fields: dict[str, FieldInfo], prefix: str = "") -> Iterator[tuple[str, str, str, str]]:
    """Yield a row for each key, followed by those of any table that it holds."""
    for name, field in fields.items():
        if name == "kind":
            continue
        key, parts = prefix + (field.alias or name), [*parts_of(field.annotation), *parts_of(field)]
        words = [json.dumps(word) for part in parts if get_origin(part) is Literal for word in get_args(part)]
        is_plain = isinstance(field.default, bool | int | float | str) and field.default != ""
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if is_plain else ""
        yield (
            f"`{key}`",
            default,
            ", ".join([*(f"`{word}`" for word in words), *tightest_bounds(parts)]),
            field.description or "",
        )
        for part in parts:
            if isinstance(part, type) and issubclass(part, BaseModel):
                yield from key_rows(part.model_fields, f"{key}.")


def described(title: str, model: Any, rows: list[tuple[str, str, str, str]]) -> Blocks:
    yield title
    yield " ".join(model.__doc__.partition("\n\n")[0].split())
    if rows:
        yield table("Key, Default, May be, Meaning", rows)


def keys_page() -> Blocks:
    yield "# Scenario keys"
    yield "[Scenarios](scenario.md) says how a file is laid out, and how rates, dates and maturities are written."
    registries = {"[market]": MARKETS, "[[trades]]": TRADES, "[[methods]]": METHODS, "[[strategies]]": STRATEGIES}
    for section, registry in registries.items():
        rows = {kind: list(key_rows(registry.find(kind).model_fields)) for kind in registry.names()}
        shared = [row for row in next(iter(rows.values())) if all(row in own for own in rows.values())]
        yield f"## `{section}`"
        yield f"Its `kind` is one of {as_code(rows)}. Every kind takes these keys:"
        yield table("Key, Default, May be, Meaning", shared)
        for kind, own in rows.items():
            yield from described(f"### `{kind}`", registry.find(kind), [row for row in own if row not in shared])
    for title, model in {
        "A file of trades": TradeFile,
        "`[costs]`": Costs,
        "`[output]`": Output,
        "`[risk]`": RiskSettings,
        "`[optimise]`": SearchSettings,
    }.items():
        yield from described(f"## {title}", model, list(key_rows(model.model_fields)))


def flag_row(action: argparse.Action) -> tuple[str, str]:
    value = action.metavar or "|".join(map(str, action.choices or ()))
    words = [*action.option_strings, *([value] if isinstance(value, str) else value)]
    return f"`{' '.join(words).strip()}`", (action.help or "") % vars(action)


def flags_of(parser: argparse.ArgumentParser) -> Blocks:
    """Describe a command, or each of its subcommands."""
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    if groups:
        for command in groups[0].choices.values():
            yield from flags_of(command)
        return
    yield f"## {parser.prog.removeprefix('dihedge ')}"
    yield parser.description or ""
    if rows := [flag_row(action) for action in parser._actions if "--help" not in action.option_strings]:
        yield table("Takes, Which is", rows)


def flags_page() -> Blocks:
    yield "# Commands and their flags"
    yield "[Commands](commands.md) has what they share. `--help` after any of them prints its list."
    yield from flags_of(build_parser())


def titles_page() -> Blocks:
    def titles(columns: dict[str, sheet.Column]) -> str:
        return table("Column, Also titled", [(f"`{name}`", ", ".join(it.aliases)) for name, it in columns.items()])

    yield "# Column titles in your files"
    yield (
        'Case, accents, punctuation, "de" and a unit such as `(% a.a.)` are ignored, and a column\'s own name outranks '
        "its other titles."
    )
    yield "## Sheets of trades"
    yield titles(trade_table.COLUMNS)
    yield table("Kind, Also called", [(f"`{kind}`", words) for kind, words in trade_words.PRODUCT_NAMES.items()])
    yield "## Market data"
    for name, columns in sheet.TABLE_COLUMNS.items():
        yield f"### `{name}`"
        yield f"It needs {'; '.join(f'`{need}`'.replace(' or ', '` or `') for need in SCHEMAS[name].required)}."
        yield titles(columns)


def json_keys(value: Any) -> str:
    """List the keys of a JSON value, with those of each inner object in brackets. Keys that are data are left out."""
    objects = [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]
    inner: dict[str, list[Any]] = {}
    for found in objects:
        for key, held in found.items():
            inner.setdefault(key, []).extend(held if isinstance(held, list) else [held])
    listed = {key: json_keys(held) for key, held in inner.items() if key.isidentifier()}
    return ", ".join(f"`{key}` ({keys})" if keys else f"`{key}`" for key, keys in listed.items())


def example_scenario(**changes: Any) -> dict[str, Any]:
    """Return a small book on history, which fills every table."""
    trades = [
        {"kind": "percent_cdi_note", "maturity": "1m", "percent": "130%", "book": "desk"},
        {"kind": "idi_option", "maturity": "1m", "book": "desk"},
    ]
    return {
        "market": {"kind": "history", "start": "2015-03-02", "vols": "0.1%"},
        "trades": trades,
        "methods": [{"kind": "vasicek", "alpha": 0.3, "estimate": "implied"}],
        "strategies": [{"kind": "delta"}, {"kind": "delta_vega"}],
    } | changes


def example_results(data: Path) -> dict[str, dict[str, Any]]:
    """Run each command, and each of its flags that adds a table."""
    book, period = example_scenario(), ("2013-01-02", "2015-12-30")
    note = example_scenario(trades=[{"kind": "percent_cdi_note", "maturity": "1m", "percent": "130%"}])
    simulated = note | {
        "market": {"kind": "hull_white", "rate": "12%", "alpha": 0.3, "sigma": "2%", "paths": 100},
        "strategies": [{"kind": "delta"}],
        "costs": {"per_contract": 1},
    }
    swept = simulated | {"sweep": {"strategies.0.every": [1, 5]}}
    return {
        "price": {"": simulator.price(book, data=data)},
        "price --by book": {
            "": simulator.price(book, by="book", data=data),
            "--by strike": simulator.price(book, by="strike", data=data),
            "--by meeting": simulator.price(book, by="meeting", data=data),
            "--shift, --vol-shift": simulator.price(book, shift=[0.01], vol_shift=[0.1], data=data),
            "--meetings": simulator.price(book, meetings=2, data=data),
        },
        "daily": {"": simulator.daily(book, date="2015-03-04", data=data)},
        "optimise": {"": simulator.optimise(swept)},
        "quote": {"": simulator.quote(note, date="2004-03-01", set={"market.start": "2004-03-01"}, data=data)},
        "validate": {
            "": simulator.validate(simulated, horizon=["5d"], start="2015-01-01", end="2015-06-30", data=data)
        },
        "smile": {"": simulator.smile("2026-03-02", data=data)},
        "copom": {"": simulator.copom("2015-03-02", data=data)},
        "estimate": {
            "vasicek, cir": simulator.estimate("vasicek", *period, data=data),
            "hjm": simulator.estimate("hjm", *period, data=data),
            "variogram": simulator.estimate("variogram", *period, series="1y", data=data),
        },
        "fit": {"": simulator.fit("vasicek", "2015-03-02", data=data)},
        "forecast": {"": simulator.forecast("2015-03-02", "2015-03-09", paths=100, data=data)},
    }


def meanings(output: str) -> Blocks:
    if explained := CATALOGUE["meanings"].get(output):
        yield table("Name, Meaning", [(as_code(names.split()), meaning) for names, meaning in explained.items()])


def columns_page(data: Path) -> Blocks:
    yield "# Columns and JSON keys"
    yield (
        "Amounts are in R$ and positive for a gain. Rates, vols and shares are decimals. What does not apply is empty, "
        "or `null` in JSON. [Outputs](outputs.md) says what each of a run's files is for."
    )
    with tempfile.TemporaryDirectory() as folder:
        result = read_run(simulator.run(example_scenario(), data=data).save(Path(folder, "run")))
    run = {name: getattr(result, name) for name in ("outcomes", "summary", "ledger", "holdings", "positions")}
    for name, frame in (run | result.extras).items():
        yield f"## {name}.csv"
        yield as_code(frame.columns)
        yield from meanings(name)
    yield "## run.json"
    yield from meanings("run")
    for command, variants in example_results(data).items():
        yield f"## {command}"
        rows: dict[str, str] = {}
        for flags, readout in variants.items():
            which = f", with {as_code(flags.split(', '))}" if flags else ""
            for name, frame in readout.tables.items():
                if not any(f"`{name}`" in row for row in rows):
                    rows[f"Table `{name}`{which}"] = as_code(frame.columns)
            rows[f"JSON{which}"] = json_keys(readout.json)
        yield table("In, Names", rows.items())
        yield from meanings(command)
    for command in ("compare", "data status"):
        yield f"## {command}"
        yield from meanings(command)
    yield "## Headings"
    yield "The terminal, the pages and the workbooks show each column under one heading."
    entries = CATALOGUE["columns"].items()
    yield table(
        "Column, English, Portuguese, Shown in",
        [(f"`{name}`", entry["en"], entry["pt-BR"], entry.get("unit", "")) for name, entry in entries],
    )


def page_text(blocks: Blocks) -> str:
    return "\n\n".join([NOTICE, *blocks]) + "\n"


def main() -> None:
    sys.path.append(str(ROOT / "tests"))
    import history_kit

    warnings.simplefilter("ignore", simulator.DihedgeWarning)
    with tempfile.TemporaryDirectory() as folder:
        history_kit.write(Path(folder))
        pages = {
            "keys": keys_page(),
            "flags": flags_page(),
            "titles": titles_page(),
            "columns": columns_page(Path(folder)),
        }
        for name, blocks in pages.items():
            (FOLDER / f"{name}.md").write_text(page_text(blocks), encoding="utf-8")


if __name__ == "__main__":
    main()
