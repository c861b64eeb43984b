"""The manual's links lead somewhere, and it leaves no key or flag out."""

import argparse
import re
from pathlib import Path
from typing import get_args
from urllib.parse import unquote, urlsplit

import pytest
from pydantic import BaseModel

import simulator
from kit import CALL, HULL_WHITE, outcomes_of
from simulator.cli import build_parser
from simulator.engine import STRATEGIES, Costs
from simulator.instruments import TRADES
from simulator.market import MARKETS
from simulator.pricing import METHODS
from simulator.scenario.scenario import Output

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "docs/examples").glob("*.py"))
KINDS = [
    (name, registry.find(name)) for registry in (MARKETS, TRADES, METHODS, STRATEGIES) for name in registry.names()
]


def anchors(page):
    """As GitHub makes them from headings."""
    titles = [page.tokens[at + 1].content for at, token in enumerate(page.tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    for span in page.spans("link_open", "image"):
        link = urlsplit(span.attrs.get("href") or span.attrs["src"])
        if not link.scheme:
            yield (page.path.parent / unquote(link.path)).resolve() if link.path else page.path, unquote(link.fragment)


def code_words(*pages):
    code = [token.content for page in pages for token in [*page.spans("code_inline"), *page.blocks()]]
    return set(re.findall(r"[\w-]+", " ".join(code)))


def keys(annotation):
    """Of a table, and of the tables within it."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys(field.annotation)
    for argument in get_args(annotation):
        yield from keys(argument)


def commands_and_flags(parser):
    for action in parser._actions:
        yield from (flag for flag in action.option_strings if flag not in ("-h", "--help"))
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield name
                yield from commands_and_flags(command)


def test_links_and_anchors_resolve(page, pages):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not (target.exists() and target.is_relative_to(ROOT)) or (anchor and anchor not in anchors(pages[target]))
    ]
    assert not broken


def test_the_readme_leads_to_the_index_and_that_to_every_page(pages):
    readme, index = ROOT / "README.md", ROOT / "docs/README.md"
    assert index in {target for target, _ in links(pages[readme])}
    assert set(pages) - {target for target, _ in links(pages[index])} <= {readme, index}


def test_a_page_stands_without_the_specification(page):
    assert not re.search(r"\.\./shared|/work/|design\.md|interface\.md|issue #?\d", page.path.read_text("utf-8"))


@pytest.mark.parametrize(("name", "table"), [*KINDS, ("costs", Costs), ("output", Output)])
def test_every_key_is_in_the_scenario_reference(pages, name, table):
    assert {name, *keys(table)} - code_words(pages[ROOT / "docs/reference/scenario.md"]) == set()


def test_every_command_and_flag_is_in_the_manual(pages):
    assert set(commands_and_flags(build_parser())) - code_words(*pages.values()) == set()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_short_public_and_in_the_scenario_that_is_run(pages, example):
    source = example.read_text(encoding="utf-8")
    assert len(source.splitlines()) < 40
    assert "simulator." not in source
    assert example.name in pages[ROOT / "docs/guide/extending.md"].blocks("toml")[0].content


def test_every_public_name_resolves():
    assert all(getattr(simulator, name) is not None for name in simulator.__all__)


def test_the_example_market_is_hull_white_without_mean_reversion():
    shared = {"rate": "12%", "sigma": "2%", "paths": 64, "seed": 3}
    example = outcomes_of({"kind": f"{ROOT}/docs/examples/ho_lee.py:HoLee"} | shared, [CALL])
    built_in = outcomes_of(HULL_WHITE | shared | {"alpha": 0}, [CALL])
    for column in ("premium", "mtm", "hedge_futures", "hedging_error"):
        assert example[column].tolist() == pytest.approx(built_in[column].tolist(), abs=1e-5)
