"""Build the source distribution, and from it abi3 wheels with the kernel, on any one machine.

    python tools/build_wheels.py [--outdir FOLDER] [PLATFORM ...]

It needs the packages of the `wheels` extra. A kernel that does not compile is an error here.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from build import ProjectBuilder
from pyproject_hooks import quiet_subprocess_runner
from zig_compiler import TARGETS

ROOT = Path(__file__).resolve().parents[1]


def build_wheel(sdist: str, tag: str, outdir: Path, cache: str) -> None:
    """pip unpacks the sources anew each time, so no wheel gets a file of another one."""
    environment = {"ZIG_GLOBAL_CACHE_DIR": cache, **os.environ, "CTRLALG_PLATFORM": tag}
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    command = [sys.executable, "-m", "pip", "wheel", *options, "--wheel-dir", str(outdir), sdist]
    if subprocess.run(command, env=environment).returncode != 0:
        sys.exit(f"The wheel for {tag} was not built.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Build abi3 wheels with the kernel.")
    parser.add_argument("platforms", nargs="*", metavar="PLATFORM", help=f"by default {', '.join(TARGETS)}")
    parser.add_argument("--outdir", type=Path, default=ROOT / "dist", help="by default dist")
    arguments = parser.parse_args()
    for tag in arguments.platforms:
        if tag not in TARGETS:
            parser.error(f"the platform {tag} is not one of {', '.join(TARGETS)}")

    sdist = ProjectBuilder(ROOT, runner=quiet_subprocess_runner).build("sdist", arguments.outdir)
    with tempfile.TemporaryDirectory() as cache:
        for tag in arguments.platforms or TARGETS:
            build_wheel(sdist, tag, arguments.outdir, cache)
            print(f"Built the wheel for {tag} in {arguments.outdir}", flush=True)


if __name__ == "__main__":
    main()
