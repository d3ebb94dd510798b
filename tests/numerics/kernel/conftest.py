"""The tests here need the built kernel. docs/architecture.md has the command."""

from contextlib import contextmanager

import pytest

from ctrlalg.numerics.kernel import extension


@pytest.fixture(scope="session", autouse=True)
def _needs_the_kernel():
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
