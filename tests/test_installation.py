"""The kernel is used only if it fits its sources, and whatever keeps it from use is named."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import pytest

from ctrlalg.numerics.kernel import extension, loading

ROOT = Path(__file__).parents[1]
KERNEL = Path("ctrlalg/numerics/kernel")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A kernel's folder with one source, and a library that is newer."""
    for seconds, name in enumerate(("module.c", "_native.so")):
        (tmp_path / name).write_text("old")
        os.utime(tmp_path / name, (1e9 + 10 * seconds,) * 2)
    monkeypatch.setattr(loading, "FOLDER", tmp_path)
    monkeypatch.setattr(loading, "is_free_threaded", lambda: False)
    monkeypatch.delenv("CTRLALG_KERNEL", raising=False)
    return tmp_path


def with_library(monkeypatch, folder, **attributes):
    library = SimpleNamespace(__file__=folder / "_native.so", **attributes)
    monkeypatch.setattr(loading, "import_module", lambda _: library)
    return library


def with_import_error(monkeypatch, error):
    def fail(_):
        raise error

    monkeypatch.setattr(loading, "import_module", fail)


def assert_stale(cause):
    with pytest.warns(RuntimeWarning, match=cause):
        native, status = extension._load()
    assert native is None and status.startswith("stale") and cause in status


def test_a_library_with_a_digest_follows_the_text_of_its_sources(monkeypatch, folder):
    library = with_library(monkeypatch, folder, source_digest=loading.source_digest())
    (folder / "module.c").touch()
    assert loading.import_kernel() is library
    (folder / "module.c").write_text("new")
    assert_stale("other C sources")


def test_a_library_that_was_compiled_by_hand_follows_their_dates(monkeypatch, folder):
    library = with_library(monkeypatch, folder, source_digest="")
    assert loading.import_kernel() is library
    (folder / "new.h").touch()
    assert_stale("new.h has changed")


def test_a_library_of_an_earlier_release_is_stale(monkeypatch, folder):
    with_library(monkeypatch, folder)
    assert_stale("earlier version")


def test_a_library_that_cannot_load_is_told_from_one_that_is_missing(monkeypatch, folder):
    with_import_error(monkeypatch, ImportError("DLL load failed", name=loading.MODULE))
    assert extension._load() == (None, "not loadable: DLL load failed")
    with_import_error(monkeypatch, ModuleNotFoundError(name=loading.MODULE))
    assert extension._load() == (None, "not built")
    (folder / loading.FAILURE_NOTE).write_text("no compiler")
    assert extension._load() == (None, "not built: no compiler")


def test_free_threaded_python_neither_builds_nor_imports_the_kernel(monkeypatch):
    pytest.importorskip("setuptools", "77")
    variable = sysconfig.get_config_var
    monkeypatch.setattr(sysconfig, "get_config_var", lambda name: name == "Py_GIL_DISABLED" or variable(name))
    assert runpy.run_path(str(ROOT / "setup.py"))["kernel_options"]() == {}
    with pytest.raises(loading.KernelUnavailable, match="free-threaded"):
        loading.import_kernel()


@pytest.mark.parametrize("in_place", [False, True])
def test_a_failed_build_leaves_its_cause_and_no_older_library(tmp_path, in_place):
    pytest.importorskip("setuptools", "77")
    if sys.platform == "win32" or loading.is_free_threaded() or not shutil.which("cc"):
        pytest.skip("this needs a build with cc")
    for name in (Path("setup.py"), Path("tools/zig_compiler.py"), KERNEL / "loading.py"):
        (tmp_path / name.parent).mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / KERNEL / "module.c").write_text("int answer = 42;")
    (tmp_path / "ziglang.py").write_text("raise SystemExit('error: out of disk space')")
    results = tmp_path / KERNEL if in_place else tmp_path / "out" / KERNEL

    def build(compiler):
        command = [sys.executable, "setup.py", "-q", "build_ext", "-b", "out", *["--inplace"] * in_place]
        subprocess.run(command, cwd=tmp_path, env={**os.environ, "CC": compiler}, check=True)
        return {path.name for path in results.iterdir()} - {"loading.py", "module.c"}

    assert build("cc") == {"_native.abi3.so"}
    assert build("/nonexistent") == {loading.FAILURE_NOTE}
    cause = (results / loading.FAILURE_NOTE).read_text()
    assert "/nonexistent" in cause and "out of disk space" in cause
    (tmp_path / "out" / KERNEL / "deleted_since.c").touch()
    assert build("cc") == {"_native.abi3.so"}
