import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def data():
    """The folder of public instances, which are not part of this repository."""
    folder = os.environ.get("GRAVERFOLD_DATA")
    if not folder:
        pytest.skip("set GRAVERFOLD_DATA to the folder of public instances")
    return Path(folder)
