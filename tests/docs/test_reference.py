"""The manual's links lead somewhere, and it leaves no key or flag out."""

import re
import runpy
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import simulator
from kit import CALL, HULL_WHITE, outcomes_of

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "docs/examples").glob("*.py"))


def anchors(page):
    """As GitHub makes them from headings."""
    titles = [page.tokens[at + 1].content for at, token in enumerate(page.tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    for span in page.spans("link_open", "image"):
        link = urlsplit(span.attrs.get("href") or span.attrs["src"])
        if not link.scheme:
            yield (page.path.parent / unquote(link.path)).resolve() if link.path else page.path, unquote(link.fragment)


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


@pytest.mark.parametrize("name", ["keys", "flags", "titles", "columns"])
def test_a_generated_page_is_up_to_date(name, invented_history):
    script = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
    blocks = script[f"{name}_page"](*[invented_history] * (name == "columns"))
    written = (ROOT / "docs" / "reference" / f"{name}.md").read_text(encoding="utf-8")
    assert written == script["page_text"](blocks), "run scripts/reference.py"


def test_every_key_has_a_meaning():
    assert not re.findall(r"(?m)^\| `(\S+)` .*\|  \|$", (ROOT / "docs/reference/keys.md").read_text(encoding="utf-8"))


def test_the_manual_stays_short(pages):
    texts = {path: path.read_text(encoding="utf-8") for path in pages}
    words = {path: len(text.split()) for path, text in texts.items() if "scripts/reference.py:" not in text}
    assert sum(count for path, count in words.items() if path.parent.name == "guide") < 8_000
    assert sum(words.values()) < 25_000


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
