"""Finds the manual's pages, so that a new page or block is tested without being listed."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]


@dataclass
class Page:
    path: Path

    @cached_property
    def tokens(self):
        return MarkdownIt().enable("table").parse(self.path.read_text(encoding="utf-8"))

    def spans(self, *types):
        return [span for token in self.tokens for span in token.children or () if span.type in types]

    def blocks(self, language=None):
        return [
            token
            for token in self.tokens
            if token.type in ("fence", "code_block") and language in (None, token.info.strip())
        ]


PAGES = [Page(path) for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]]


@pytest.fixture(params=PAGES, ids=lambda page: page.path.relative_to(ROOT).as_posix())
def page(request):
    return request.param


@pytest.fixture(scope="session")
def pages():
    return {page.path: page for page in PAGES}


def pytest_collection_modifyitems(items):
    """Those pages' commands run on two decades of real data, and their figures are tests of their own."""
    for item in items:
        if re.fullmatch(r"test_every_command_and_example_works\[docs/methods/(validation|studies).md\]", item.name):
            item.add_marker(pytest.mark.thorough)
