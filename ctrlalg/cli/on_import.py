"""Act when a script imports python-control or ``scipy.linalg``, and not before.

A script may set environment variables at its top, which NumPy and Matplotlib read when they are imported.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType


class ImportWatcher(threading.local):
    """A finder for ``sys.meta_path`` that leaves the finding to the others. Each thread has its own state."""

    def __init__(self, after_control: Callable[[], None], after_scipy: Callable[[], None]) -> None:
        self._after_control = after_control
        self._after_scipy = after_scipy
        self._open_imports = 0
        self._control_arrived = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in ("control", "scipy.linalg") and not name.startswith("ctrlalg."):
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if spec.loader is not None:
                    spec.loader = _WatchedLoader(spec.loader, self)
                return spec
        return None

    def execute(self, loader: Loader, module: ModuleType) -> None:
        self._open_imports += 1
        try:
            loader.exec_module(module)
        finally:
            self._open_imports -= 1
        if module.__name__ == "scipy.linalg":
            self._after_scipy()
        # A script may have a control.py of its own.
        self._control_arrived |= module.__name__ == "control" and hasattr(module, "mateqn")
        # If a module of ctrlalg imported python-control, the registry cannot be imported until it is whole.
        if self._control_arrived and not self._open_imports:
            self._control_arrived = False
            self._after_control()


class _WatchedLoader(Loader):
    def __init__(self, loader: Loader, watcher: ImportWatcher) -> None:
        self._loader = loader
        self._watcher = watcher

    def __getattr__(self, name: str) -> object:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._loader
        if module.__spec__ is not None:
            module.__spec__.loader = self._loader
        self._watcher.execute(self._loader, module)
