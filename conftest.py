"""Settings shared by the tests and by the examples in docstrings and docs."""

import os
from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ["MPLBACKEND"] = "Agg"

# Looking for examples in a module imports it, and these need a library that is optional.
_NEEDS = {
    "ctrlalg/systems/files/matlab": "tree_sitter_matlab",
    "ctrlalg/systems/files/mat73.py": "h5py",
    "ctrlalg/systems/files/spreadsheet.py": "openpyxl",
}
collect_ignore = [path for path, library in _NEEDS.items() if find_spec(library) is None]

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
