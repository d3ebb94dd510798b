import io

import numpy as np
import pytest
import scipy.io

from ctrlalg.api.loop_arguments import optimal_gain
from ctrlalg.api.model_files import read_files
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.files.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Read text, bytes, or a dictionary of variables that SciPy saves as a MAT-file."""

    def read(content, name="model.txt", **options):
        if isinstance(content, dict):
            scipy.io.savemat(stream := io.BytesIO(), content)
            content = stream.getvalue()
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_files(tmp_path / name, None, ReadOptions(solve=optimal_gain, **options)).plants

    return read


@pytest.fixture
def load(read):
    """The only operating point of a file."""

    def load(*arguments, **options):
        (point,) = read(*arguments, **options).points
        return point

    return load


@pytest.fixture
def numbers():
    """Matrices by name, as nested lists of the numbers that `certify` would read."""

    def as_list(M):
        exact = read_matrix(M, "M").exact.to_sympy()
        return np.array(exact.tolist(), dtype=complex).tolist()

    return lambda matrices: {name: as_list(M) for name, M in matrices.items()}
