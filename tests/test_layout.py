"""The shape of the source. import-linter holds the direction of its imports."""

import re
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = list((ROOT / "simulator").rglob("*.py"))


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES} == {
        p for p in listed if "dihedge" not in p
    }


def test_no_folder_outgrows_a_glance():
    """But for the kernels, whose cache needs them in one."""
    sizes = Counter(path.parent for path in SOURCES if path.name != "__init__.py" and path.parent.name != "kernels")
    assert {folder.name: size for folder, size in sizes.items() if size > 15} == {}


def test_the_architecture_page_maps_every_package():
    page = (ROOT / "docs" / "reference" / "architecture.md").read_text("utf-8")
    assert [path.parent.name for path in SOURCES if f"{path.parent.name}/" not in page] == []


def test_names_that_misled_stay_out():
    """Each claimed less than it held, and the code came to believe it."""
    names = re.compile(r"\b(OptionSlot|per_option|redeemed|TradePlan|SCREEN|BandSampler|class (Leg|Setting|Source))\b")
    assert [path.name for path in SOURCES if names.search(path.read_text("utf-8"))] == []
