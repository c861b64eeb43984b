"""The shape of the source. import-linter holds the direction of its imports."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = list((ROOT / "simulator").rglob("*.py"))


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES} == {
        p for p in listed if "dihedge" not in p
    }


def test_the_architecture_page_maps_every_package():
    page = (ROOT / "docs" / "reference" / "architecture.md").read_text("utf-8")
    assert [path.parent.name for path in SOURCES if f"{path.parent.name}/" not in page] == []
