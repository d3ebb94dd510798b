"""Compile the kernel with the Clang of the `ziglang` package, for this platform or another one.

A build needs nothing of the target's Python. The stable ABI is the same everywhere, apart from the sizes
in pyconfig.h, and on Windows the name of the DLL.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

# Zig's target for each platform tag of a wheel.
TARGETS = {
    "win_amd64": "x86_64-windows-gnu",
    "win_arm64": "aarch64-windows-gnu",
    "macosx_11_0_x86_64": "x86_64-macos.11.0",
    "macosx_11_0_arm64": "aarch64-macos.11.0",
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
}

# What Python.h needs to know of these targets. All have 64-bit pointers.
PYCONFIG = """
#define SIZEOF_INT 4
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG 8
#define SIZEOF_VOID_P 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define ALIGNOF_LONG __SIZEOF_LONG__
#define ALIGNOF_SIZE_T 8
#define HAVE_SSIZE_T 1
#define HAVE_ERRNO_H 1
#define HAVE_STDDEF_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_WCHAR_H 1
#include <sys/types.h>
#ifdef _WIN32
#define MS_WINDOWS
#define MS_WIN64
#define NT_THREADS
#define HAVE_DECLSPEC_DLL
#define Py_ENABLE_SHARED 1
#else
#define HAVE_PTHREAD_H 1
#endif
"""


class ZigError(Exception):
    """The kernel was not built. The text is one line that says why."""


def own_platform() -> str:
    """The key of `TARGETS` that the running Python can load."""
    if sys.platform == "win32":
        # An x86-64 Python also runs on arm64 processors, so the processor does not decide.
        tag = sysconfig.get_platform().replace("-", "_")
    elif sys.platform == "darwin":
        tag = f"macosx_11_0_{platform.machine()}"
    elif sys.platform == "linux":
        tag = f"manylinux_2_17_{platform.machine()}"
    else:
        tag = sys.platform
    if tag not in TARGETS or sys.maxsize < 2**32:
        raise ZigError(f"ziglang is not set up for {sysconfig.get_platform()}")
    return tag


def build_library(library: Path, sources: list[str], flags: list[str], tag: str | None = None) -> None:
    """Compile and link an extension module for the platform `tag`, or for the running Python."""
    if find_spec("ziglang") is None:
        raise ZigError("the package ziglang is not installed")
    target = TARGETS[tag or own_platform()]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        headers = _copy_headers(folder)
        arguments = ["cc", "-target", target, "-mcpu=baseline", "-shared", "-s", *flags]
        arguments += ["-isystem", str(headers), *sources]
        if "windows" in target:
            arguments.append(str(_import_library(folder, headers, target)))
        elif "macos" in target:
            arguments += ["-undefined", "dynamic_lookup"]
        # The linker leaves other files beside its output, and they must stay out of the wheel.
        output = folder / library.name
        _run_zig([*arguments, "-o", str(output)], folder)
        library.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(output, library)


def _copy_headers(folder: Path) -> Path:
    """The running Python's headers, with a pyconfig.h that suits every target."""
    headers = folder / "include"
    shutil.copytree(sysconfig.get_path("include"), headers, copy_function=shutil.copyfile)
    (headers / "pyconfig.h").write_text(PYCONFIG)
    return headers


def _import_library(folder: Path, headers: Path, target: str) -> Path:
    """Tell the linker that Python's names are in python3.dll. It imports only those that are used."""
    names: set[str] = set()
    for header in headers.glob("*.h"):
        names.update(re.findall(r"\b_?Py\w+", header.read_text(encoding="utf-8")))
    definitions = folder / "python3.def"
    definitions.write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *sorted(names)]))
    library = folder / "python3.lib"
    machine = "arm64" if target.startswith("aarch64") else "i386:x86-64"
    _run_zig(["dlltool", "-m", machine, "-d", str(definitions), "-l", str(library)], folder)
    return library


def _run_zig(arguments: list[str], folder: Path) -> None:
    """Zig's cache goes into the temporary `folder`, unless the user has named a place for it."""
    cache = str(folder / "cache")
    environment = {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache, **os.environ}
    run = subprocess.run(
        [sys.executable, "-m", "ziglang", *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    sys.stderr.write(run.stderr)
    if run.returncode != 0:
        errors = [line for line in run.stderr.splitlines() if "error" in line.lower()]
        cause = errors[0] if errors else f"exit code {run.returncode}"
        raise ZigError(f"zig {arguments[0]} failed: {cause}")
