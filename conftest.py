"""What the tests and the benchmarks share."""

import os
from pathlib import Path

import pytest


@pytest.fixture
def data():
    """The folder of public instances, which are not part of this repository."""
    folder = os.environ.get("GRAVERFOLD_DATA")
    if not folder:
        pytest.skip("set GRAVERFOLD_DATA to the folder of public instances")
    return Path(folder)
