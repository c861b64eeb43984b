from pathlib import Path

import pytest
from hypothesis import settings

import history_kit

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED_DATA / "cdi.csv").exists():
        pytest.skip("needs real market history in ../shared/data, which is not distributed with the project")
    return SHARED_DATA


@pytest.fixture(scope="session")
def invented_history(tmp_path_factory):
    """A data directory from 2001 to 2026, for every test that checks no real figure."""
    return history_kit.write(tmp_path_factory.mktemp("invented-history"))


@pytest.fixture(autouse=True)
def no_personal_data(monkeypatch, tmp_path):
    """No test may read or write the data directory of whoever runs it."""
    monkeypatch.setenv("DIHEDGE_DATA", str(tmp_path / "default-data"))
