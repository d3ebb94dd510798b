"""Settings shared by the tests and by the examples in docstrings and docs."""

import os

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# For tests/weakenings/run.py, which only needs to know that a test fails.
settings.register_profile("unshrunk", settings.default, phases=[Phase.explicit, Phase.generate])


@pytest.fixture(autouse=True)
def _examples_write_to_a_temporary_directory(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
