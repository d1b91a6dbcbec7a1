"""What every test folder shares: seeded property tests, a scratch home, the reference folder."""

from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def tidecal_home(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("TIDECAL_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parent.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder
