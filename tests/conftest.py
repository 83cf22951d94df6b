import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("GISMAP_SHARED", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared_data():
    """The outside reference data, which is not ours to ship. CI must have it."""
    folder = SHARED / "data"
    if not folder.is_dir():
        if os.environ.get("GISMAP_REQUIRE_ALL"):
            pytest.fail(f"{folder} is missing")
        pytest.skip("the reference data is absent: see docs/development.md")
    return folder
