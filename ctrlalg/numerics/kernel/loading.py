"""Import the C extension, or say why it cannot be used.

setup.py runs this file too, so it imports only the standard library.
"""

from __future__ import annotations

import hashlib
import sysconfig
import warnings
from importlib import import_module
from pathlib import Path
from types import ModuleType

MODULE = "ctrlalg.numerics.kernel._native"
FOLDER = Path(__file__).parent
# A build that fails leaves its cause in this file, where the library would be.
FAILURE_NOTE = "build_failure.txt"


class KernelUnavailable(Exception):
    """The text is what ``ctrlalg --version`` shows."""


def is_free_threaded() -> bool:
    """Whether this Python is built without the GIL. Its objects then differ from those of the stable ABI."""
    return bool(sysconfig.get_config_var("Py_GIL_DISABLED"))


def source_files() -> list[Path]:
    """The kernel's C files and headers, in the same order on every platform."""
    return sorted(FOLDER.rglob("[!.]*.[ch]"), key=Path.as_posix)


def source_digest() -> str:
    """A hash of the sources, which setup.py compiles into the library."""
    digest = hashlib.sha256()
    for path in source_files():
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def import_kernel() -> ModuleType:
    """Return the extension if it was built from the present sources, or raise `KernelUnavailable`."""
    if is_free_threaded():
        raise KernelUnavailable("not built: free-threaded Python has no stable ABI")
    try:
        module = import_module(MODULE)
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == MODULE:
            raise KernelUnavailable(_why_not_built()) from None
        raise KernelUnavailable(f"not loadable: {error}") from None
    cause = _why_stale(module)
    if cause:
        status = f"stale: {cause}; build or install it again"
        warnings.warn(f"ctrlalg runs without its compiled kernel, which is {status}", RuntimeWarning, 2)
        raise KernelUnavailable(status)
    return module


def _why_not_built() -> str:
    note = FOLDER / FAILURE_NOTE
    if note.exists():
        return f"not built: {note.read_text(encoding='utf-8')}"
    return "not built"


def _why_stale(module: ModuleType) -> str | None:
    built_from = getattr(module, "source_digest", None)
    if built_from is None:
        return "it belongs to an earlier version"
    if not source_files():
        return None  # A frozen application has no sources to compare with.
    if built_from:
        return None if built_from == source_digest() else "it was built from other C sources"
    # A library that was compiled by hand has no digest, so the files' dates decide, as they do for make.
    built_at = Path(str(module.__file__)).stat().st_mtime_ns
    for path in source_files():
        if path.stat().st_mtime_ns > built_at:
            return f"{path.name} has changed since it was built"
    return None
