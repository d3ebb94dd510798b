"""Compile the kernel with probe.c, into one library that is both the extension and a target for ctypes."""

import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

HERE = Path(__file__).resolve().parent
KERNEL = HERE.parents[2] / "ctrlalg" / "numerics" / "kernel"
INSIDE_PROBE = ("arithmetic/workspace.c", "solvers/riccati.c", "theorems/gershgorin.c")
# The solvers call these through spoiler.c.
PROPOSERS = ("solve_by_doubling", "solve_by_smith", "solve_by_eigenvectors", "cholesky", "eigenvectors")
HOOKED = (
    *PROPOSERS,
    "solve_sylvester_by_smith",
    "round_solution",
    "round_general",
    "round_gain",
    "round_factor",
)
FLAGS = ["-std=c11", "-O1", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off"]


def build(folder, changed=None):
    """Return the library's path. `changed` maps sources to other texts. `folder` keeps objects for reuse."""
    sources = folder / "sources"
    shutil.copytree(KERNEL, sources, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("probe.c", "spoiler.c"):
        shutil.copy(HERE / name, sources)
    for path, text in (changed or {}).items():
        (sources / path.relative_to(KERNEL)).write_text(text)
    compiler = [*shlex.split(os.environ.get("CC", "cc")), *FLAGS, *shlex.split(os.environ.get("CFLAGS", ""))]
    included = [sources / name for name in INSIDE_PROBE]
    headers = sorted(sources.rglob("*.h"))
    objects = []
    for source in sorted(set(sources.rglob("*.c")) - set(included)):
        parts = [source, *headers, *(included if source.name == "probe.c" else ())]
        target = folder / (hashlib.sha256(b"".join(part.read_bytes() for part in parts)).hexdigest() + ".o")
        if not target.exists():
            options = ["-I", sysconfig.get_path("include")]
            if source.name == "probe.c" or source.parent.name == "solvers":
                options += [f"-D{name}=hooked_{name}" for name in HOOKED]
            subprocess.run([*compiler, *options, "-c", source, "-o", target], check=True)
        objects.append(target)
    library = folder / "probe.so"
    link = ["-undefined", "dynamic_lookup"] if sysconfig.get_platform().startswith("macosx") else []
    subprocess.run([*compiler, "-shared", *link, *objects, "-lm", "-o", library], check=True)
    return library


def as_extension(library):
    spec = importlib.util.spec_from_file_location("ctrlalg.numerics.kernel._native", library)
    return importlib.util.module_from_spec(spec)
