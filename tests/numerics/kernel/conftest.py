"""The tests here need the built kernel. CONTRIBUTING.md has the command."""

import os
import runpy
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from ctrlalg.numerics.kernel import extension

HERE = Path(__file__).parent


@pytest.fixture(scope="session", autouse=True)
def _needs_the_kernel():
    if extension.status.startswith(("stale", "not loadable")):
        pytest.fail(f"the kernel is {extension.status}")
    if extension.native is None:
        pytest.skip(f"the kernel is {extension.status}")


@pytest.fixture(scope="session")
def python_path():
    """A context in which the kernel is off."""

    @contextmanager
    def context():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(extension, "native", None)
            yield

    return context


@pytest.fixture(scope="module", params=["portable", "avx2", "avx512"])
def instruction_set(request):
    if extension.native.use_loops(request.param) != request.param:
        pytest.skip(f"this processor has no {request.param}")
    yield request.param
    extension.native.use_loops(extension.status.split()[-1])


@pytest.fixture(scope="session")
def _probe(tmp_path_factory):
    """tests/weakenings/run.py puts its own build in place of the extension, and that has the probe in it."""
    library = Path(extension.native.__file__)
    if library.name != "probe.so":
        if not shutil.which(os.environ.get("CC", "cc").split()[0]):
            pytest.skip("there is no C compiler")
        library = runpy.run_path(str(HERE / "build.py"))["build"](tmp_path_factory.mktemp("probe"))
        extension.connect_lapack(runpy.run_path(str(HERE / "build.py"))["as_extension"](library))
    return runpy.run_path(str(HERE / "probe.py"))["Probe"](library)


@pytest.fixture
def probe(_probe):
    _probe.library.open_workspace()
    return _probe
