import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture
def instances():
    """The folder of reference instances named by IQP_INSTANCES, with generated/ and public/."""
    folder = os.environ.get("IQP_INSTANCES")
    if not folder:
        pytest.skip("IQP_INSTANCES is not set")
    return Path(folder)
