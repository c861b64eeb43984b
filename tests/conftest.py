import gc
import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import history_kit
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Else the collector walks every test and library again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED_DATA / "cdi.csv").exists():
        pytest.skip("needs real market history in ../shared/data, which is not distributed with the project")
    return SHARED_DATA


def made_once(factory, name, make):
    """A folder that the first worker to ask for it fills, and the others share."""
    root = factory.getbasetemp()
    folder = (root.parent if os.environ.get("PYTEST_XDIST_WORKER") else root) / name
    with FileLock(f"{folder}.lock"):
        if not folder.with_suffix(".done").exists():
            folder.mkdir(exist_ok=True)
            make(folder)
            folder.with_suffix(".done").touch()
    return folder


@pytest.fixture(scope="session")
def invented_history(tmp_path_factory):
    """A data directory from 2001 to 2026, for every test that checks no real figure."""
    return made_once(tmp_path_factory, "invented-history", history_kit.write)


@pytest.fixture(scope="session")
def bulletins(shared_data, tmp_path_factory):
    """B3's bulletins of 2026 and the CDI, imported. The import's notes are in notes.txt."""

    def make(folder):
        files = [shared_data / "bulletins" / "ConsolidatedTradesDerivatives_2026_cut.zip", shared_data / "cdi.csv"]
        (folder / "notes.txt").write_text("\n".join(import_files(files, folder, Hints())[0].notes), "utf-8")

    return made_once(tmp_path_factory, "bulletins", make)


@pytest.fixture(autouse=True)
def no_personal_data(monkeypatch, tmp_path):
    """No test may read or write the data directory of whoever runs it."""
    monkeypatch.setenv("DIHEDGE_DATA", str(tmp_path / "default-data"))
