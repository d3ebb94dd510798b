"""Builds the optional kernel. If that fails, for want of a compiler say, ctrlalg installs without it."""

from pathlib import Path

from setuptools import Extension, setup

FOLDER = Path("ctrlalg/numerics/kernel")
# The last two make each operation round once, whatever CFLAGS holds. The proofs need that.
FLAGS = ["-std=c11", "-O3", "-fvisibility=hidden", "-fno-fast-math", "-ffp-contract=off"]
# Linked with -Ofast or the like, a library makes the process flush subnormal numbers. Each flag undoes one.
LINK_FLAGS = ["-O3", "-fno-fast-math", "-fno-unsafe-math-optimizations"]

kernel = Extension(
    "ctrlalg.numerics.kernel._native",
    sources=sorted(path.as_posix() for path in FOLDER.rglob("*.c")),
    depends=sorted(path.as_posix() for path in FOLDER.rglob("*.h")),
    extra_compile_args=FLAGS,
    extra_link_args=LINK_FLAGS,
    libraries=["m"],
    py_limited_api=True,
    optional=True,
)

if __name__ == "__main__":
    setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
