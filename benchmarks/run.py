"""Run the benchmarks and write docs/performance.md.

    python benchmarks/run.py [TOPIC ...]

With topics, only their parts of the page are measured anew. Run it on an idle machine.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "performance.md"
TOPICS = (
    "accuracy",
    "boxes",
    "certified",
    "linear",
    "margins",
    "norms",
    "small",
    "solvents",
    "stability",
    "startup",
    "sweep",
)
PACKAGES = ("control", "slycot", "numpy", "scipy", "sympy", "python-flint")


def introduction() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    threads = os.environ.get("OPENBLAS_NUM_THREADS", "default")
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        "# Performance\n\n"
        "This page is written by `python benchmarks/run.py`, "
        'after `pip install ".[benchmarks]"` in a clone.\n'
        "Each ratio compares ctrlalg with a peer in the same run.\n\n"
        f"Machine: {model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"BLAS threads: {threads}. Python {platform.python_version()}, {packages}.\n\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    topics = parser.parse_args().topics or TOPICS
    if unknown := set(topics) - set(TOPICS):
        parser.error(f"unknown topics: {', '.join(sorted(unknown))}")
    pieces = re.split(r"<!-- (\w+) -->\n\n", PAGE.read_text()) if PAGE.exists() else [""]
    parts = dict(zip(pieces[1::2], pieces[2::2]))
    for topic in topics:
        command = [sys.executable, str(HERE / f"{topic}.py")]
        parts[topic] = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        print(parts[topic], flush=True)
        body = "".join(f"<!-- {name} -->\n\n{parts[name].strip()}\n\n" for name in TOPICS if name in parts)
        PAGE.write_text((introduction() + body).rstrip() + "\n")


if __name__ == "__main__":
    main()
