"""Builds the optional kernel. If that fails, ctrlalg installs without it, and `ctrlalg --version` says why.

The platform's own compiler is tried first, and then that of the `ziglang` package. Windows goes straight to
the second, since MSVC lacks the kernel's vector types. With CTRLALG_PLATFORM, which tools/build_wheels.py
sets, the build is for that platform and must succeed.
"""

import os
import runpy
import sysconfig
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError, CompileError

ROOT = Path(__file__).resolve().parent
loading = SimpleNamespace(**runpy.run_path(str(ROOT / "ctrlalg/numerics/kernel/loading.py")))
zig = SimpleNamespace(**runpy.run_path(str(ROOT / "tools/zig_compiler.py")))

PLATFORM = os.environ.get("CTRLALG_PLATFORM")
# The last two make each operation round once, whatever CFLAGS holds. The proofs need that.
FLAGS = ["-std=c11", "-O3", "-fvisibility=hidden", "-fno-fast-math", "-ffp-contract=off"]
# Linked with -Ofast or the like, a library makes the process flush subnormal numbers. Each flag undoes one.
LINK_FLAGS = ["-O3", "-fno-fast-math", "-fno-unsafe-math-optimizations"]
FILES = [path.relative_to(ROOT).as_posix() for path in loading.source_files()]

kernel = Extension(
    loading.MODULE,
    sources=[name for name in FILES if name.endswith(".c")],
    depends=[name for name in FILES if name.endswith(".h")],
    extra_compile_args=[*FLAGS, f"-DSOURCE_DIGEST={loading.source_digest()}"],
    extra_link_args=LINK_FLAGS,
    libraries=["m"],
    py_limited_api=True,
    optional=not PLATFORM,
)


class BuildKernel(build_ext):
    """Leaves either a new library, or a note that says why there is none."""

    failure: str | None = None

    def run(self) -> None:
        # An editable install has these in the source tree.
        library = Path(self.get_ext_fullpath(kernel.name))
        note = library.with_name(loading.FAILURE_NOTE)
        note.unlink(missing_ok=True)
        with suppress(OSError):  # Windows keeps a library that is in use.
            library.unlink()
        super().run()
        if self.failure:
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(self.failure, encoding="utf-8")

    def build_extension(self, extension: Extension) -> None:
        library = Path(self.get_ext_fullpath(extension.name))
        library.unlink(missing_ok=True)  # Or a failed build would ship the library of an earlier one.
        # The build folder also keeps sources that have since been deleted. They would make the kernel stale.
        for path in list(Path(self.build_lib).rglob("*.[ch]")):
            if path.relative_to(self.build_lib).as_posix() not in FILES:
                path.unlink()
        self.failure = self.try_compilers(extension, library)
        if self.failure:
            raise CompileError(self.failure)

    def try_compilers(self, extension: Extension, library: Path) -> str | None:
        """Return None once the library is built, or else what went wrong with each compiler."""
        causes = []
        if not PLATFORM and self.compiler.compiler_type != "msvc":
            try:
                super().build_extension(extension)
                return None
            except (BaseError, CCompilerError, OSError) as error:
                causes.append(str(error))
        if not Path(sysconfig.get_path("include"), "Python.h").exists():
            return "; ".join([*causes, "Python's C headers are not installed"])
        try:
            zig.build_library(library, extension.sources, extension.extra_compile_args, PLATFORM)
            return None
        except (zig.ZigError, OSError) as error:
            return "; ".join([*causes, str(error)])

    def get_ext_filename(self, fullname: str) -> str:
        if not PLATFORM:
            return super().get_ext_filename(fullname)
        suffix = ".pyd" if PLATFORM.startswith("win") else ".abi3.so"
        return os.path.join(*fullname.split(".")) + suffix


def kernel_options() -> dict[str, object]:
    if loading.is_free_threaded():
        if PLATFORM:
            raise SystemExit("A free-threaded Python cannot build abi3 wheels.")
        return {}
    wheel = {"py_limited_api": "cp311"}
    if PLATFORM:
        wheel["plat_name"] = PLATFORM
    return {
        "ext_modules": [kernel],
        "cmdclass": {"build_ext": BuildKernel},
        "options": {"bdist_wheel": wheel},
    }


if __name__ == "__main__":
    setup(**kernel_options())
