"""Run the benchmarks, and write their figures into the manual.

    python benchmarks/run.py [TOPIC ...]

The tables are saved in benchmarks/results.json. From that file come docs/performance.md, the README's
figures and two pictures. With topics, only those are measured anew. Run it on an idle machine.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path

from harness import Table, show
from summary import summary

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results.json"
TOPICS = (
    "accuracy",
    "small",
    "certified",
    "cliffs",
    "norms",
    "synthesis",
    "margins",
    "boxes",
    "stability",
    "linear",
    "solvents",
    "sweep",
    "startup",
)
PACKAGES = ("control", "slycot", "numpy", "scipy", "sympy", "python-flint")
INTRODUCTION = """\
# Performance

`python benchmarks/run.py` writes this page, after `pip install -e ".[benchmarks]"` in a clone.
**A ratio is ctrlalg's time over a peer's in the same run, so below 1 ctrlalg is faster.** Unless a table
says otherwise, the peer is python-control with Slycot, and a time is the best of a few whole calls, proof
included. n is the number of states. `benchmarks/results.json` has every figure.

Machine: {machine}.

![The time of a solve against the number of states](images/time.png)
"""


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    threads = os.environ.get("OPENBLAS_NUM_THREADS", "default")
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"BLAS threads: {threads}. Python {platform.python_version()}, {packages}"
    )


def tables_of(topic: str) -> list[Table]:
    return list(import_module(topic).tables())


def measure(topic: str) -> list[Table]:
    """Each topic gets a fresh interpreter, so that none inherits the caches or settings of another."""
    with ProcessPoolExecutor(1, get_context("spawn")) as worker:
        return worker.submit(tables_of, topic).result()


def save(results: dict) -> None:
    """Write JSON with one line for each row of a table."""
    text = json.dumps(results, indent=1)
    text = re.sub(r'\[\n +((?:".*",\n +)*".*")\n +\]', lambda row: json.dumps(json.loads(row[0])), text)
    RESULTS.write_text(text + "\n")


def write_pages(results: dict) -> None:
    tables = [Table(**fields) for topic in TOPICS for fields in results.get(topic, [])]
    parts = [INTRODUCTION.format(machine=results["machine"])]
    parts += [table.markdown() for table in tables if table.in_manual]
    (ROOT / "docs" / "performance.md").write_text("\n".join(parts))

    readme = ROOT / "README.md"
    before, start, _, end, after = re.split(r"(<!-- (?:end of )?benchmarks -->)", readme.read_text())
    readme.write_text(f"{before}{start}\n\n{summary(tables)}\n{end}{after}")
    subprocess.run([sys.executable, ROOT / "docs" / "pictures.py", "accuracy", "time"], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--saved", action="store_true", help="measure nothing, and write the saved figures")
    options = parser.parse_args()
    if unknown := set(options.topics) - set(TOPICS):
        parser.error(f"unknown topics: {', '.join(sorted(unknown))}")
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for topic in () if options.saved else options.topics or TOPICS:
        start = time.perf_counter()
        tables = measure(topic)
        show(tables)
        print(f"{topic} took {time.perf_counter() - start:.0f} s\n", flush=True)
        results |= {"machine": machine(), topic: [asdict(table) for table in tables]}
        save(results)
    write_pages(results)


if __name__ == "__main__":
    main()
