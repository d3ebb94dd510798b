"""The flags of setup.py win over those of the user, which come before them."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# Loading the library must leave subnormal numbers alone, and its sums must be done as they are written.
SOURCE = "double nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }"
CHECK = """
import ctypes, sys
nearest = ctypes.CDLL(sys.argv[1]).nearest
nearest.restype = ctypes.c_double
print(nearest(ctypes.c_double(2.25)), sys.float_info.min / 2 * 2 == sys.float_info.min)
"""


@pytest.mark.parametrize("flag", ["-Ofast", "-ffast-math", "-funsafe-math-optimizations"])
def test_fast_math_in_cflags_changes_nothing(tmp_path, flag):
    pytest.importorskip("setuptools")
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    kernel = runpy.run_path(str(Path(__file__).parents[3] / "setup.py"))["kernel"]
    (tmp_path / "a.c").write_text(SOURCE)
    for arguments in (
        ["-fPIC", "-c", "a.c", *kernel.extra_compile_args, "-fvisibility=default"],
        ["-shared", "a.o", "-o", "a.so", *kernel.extra_link_args],
    ):
        subprocess.run(["cc", flag, *arguments], cwd=tmp_path, check=True)
    output = subprocess.check_output([sys.executable, "-c", CHECK, tmp_path / "a.so"], text=True)
    assert output.split() == ["2.0", "True"]
