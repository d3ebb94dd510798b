"""Run a script in this process as ``python script.py`` would.

``runpy.run_path`` does not: it keeps a relative ``__file__``, and removes ``__main__`` before the script's
threads and exit handlers have run.
"""

import builtins
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader, SourcelessFileLoader
from importlib.util import module_from_spec
from types import CodeType, ModuleType, TracebackType


def can_run(script: str) -> bool:
    """Whether this is a file, or a folder or zip archive with a ``__main__.py``."""
    path = os.path.abspath(script)
    if pkgutil.get_importer(path) is None:
        return os.path.exists(path) and os.access(path, os.R_OK)
    return _packaged_main(path) is not None


def run_script(command: Sequence[str]) -> None:
    """Run ``command[0]`` as ``__main__``. Its exception, if any, must be left to the interpreter."""
    path = command[0] if os.path.isabs(command[0]) else os.path.join(os.getcwd(), command[0])
    sys.argv = list(command)
    if not sys.flags.safe_path:
        del sys.path[0]  # The folder of this command.
    main = ModuleType("__main__")
    try:
        spec = _packaged_main(path)
        if spec is None:
            code = _load_file(path, main)
        else:
            sys.path.insert(0, path)
            main = module_from_spec(spec)
            code = spec.loader.get_code("__main__")  # type: ignore[union-attr]
        vars(main).update(__builtins__=builtins, __annotations__={})
        sys.modules["__main__"] = main
        exec(code, vars(main))
    except SystemExit:
        raise
    except BaseException as error:
        _report_from(_first_frame_in(main, error.__traceback__))
        raise


def _packaged_main(path: str) -> ModuleSpec | None:
    importer = pkgutil.get_importer(path)
    return None if importer is None else importer.find_spec("__main__")


def _load_file(path: str, main: ModuleType) -> CodeType:
    if not sys.flags.safe_path:
        sys.path.insert(0, os.path.dirname(os.path.realpath(path)))
    loader = (SourcelessFileLoader if path.endswith(".pyc") else SourceFileLoader)("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader)
    if isinstance(loader, SourcelessFileLoader) and (code := loader.get_code("__main__")) is not None:
        return code
    return compile(loader.get_data(path), path, "exec", dont_inherit=True)


def _first_frame_in(main: ModuleType, trace: TracebackType | None) -> TracebackType | None:
    while trace is not None and trace.tb_frame.f_globals is not vars(main):
        trace = trace.tb_next
    return trace


def _report_from(start: TracebackType | None) -> None:
    """Make the interpreter's report of the uncaught exception begin at `start`."""
    hook = sys.excepthook

    def report(kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        sys.excepthook = hook
        hook(kind, error.with_traceback(start), start)

    sys.excepthook = report
