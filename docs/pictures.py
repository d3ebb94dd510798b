"""Draw the pictures of the manual into docs/images.

    python docs/pictures.py [NAME ...]

`accuracy` and `time` show the figures in benchmarks/results.json, and measure nothing.
"""

import argparse
import io
import json
import warnings
from pathlib import Path

import control
import matplotlib.pyplot as plt
import numpy as np
import sympy
from matplotlib.figure import Figure
from PIL import Image
from sympy.physics.control import TransferFunction

import ctrlalg as ca

DOCS = Path(__file__).resolve().parent
OURS, WITHOUT_KERNEL, SLYCOT = "tab:blue", "tab:gray", "tab:orange"


def measured(topic: str, title: str) -> list[dict[str, str]]:
    """The rows of a table that the benchmarks saved."""
    results = json.loads((DOCS.parent / "benchmarks" / "results.json").read_text())
    (table,) = (table for table in results[topic] if table["title"] == title)
    return [dict(zip(table["columns"], row)) for row in table["rows"]]


def number(text: str) -> float:
    return np.nan if text == "-" else float(text.replace(",", ""))


def milliseconds(text: str) -> float:
    value, unit = text.split()
    return float(value) * {"ms": 1, "s": 1000}[unit]


def regions() -> Figure:
    figure, axes = plt.subplots(2, 3, figsize=(8, 4.8))
    continuous, sampled = np.poly([-1.5 + 1j, -1.5 - 1j, -3]), np.poly([0.5 + 0.25j, 0.5 - 0.25j, 0.125])
    shown = {
        "Re z < -1": continuous,
        "damping(0.7)": continuous,
        "damping(0.7) & |z + 2| < 1.5": continuous,
        "unit-disk": sampled,
        "discrete_damping(0.5)": sampled,
        "k(1, 0, -2)": continuous,
    }
    for ax, (region, polynomial) in zip(axes.flat, shown.items()):
        ca.stability(polynomial, region).plot(ax)
        ax.get_legend().remove()
        ax.set_title(region, fontsize=10)
        ax.set(xlabel="", ylabel="")
    return figure


def solvents() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 3.6))
    ca.care_solvents([[0, 1], [0, 0]], [[0], [1]], np.eye(2)).plot(ax)
    return figure


def accuracy() -> Figure:
    rows = measured("accuracy", "Accuracy, problem by problem")
    figure, ax = plt.subplots(figsize=(8, 3.4))
    for solver, label, color, marker in (
        ("ctrlalg", "ctrlalg", OURS, "o"),
        ("slycot", "python-control with Slycot", SLYCOT, "x"),
    ):
        errors = np.array([number(row[solver]) for row in rows])
        ax.plot(-np.log10(np.clip(errors, 1e-17, 1)), marker, color=color, label=label, markersize=5)
    collections = [row["problem"].split()[0] for row in rows]
    places = {name: np.flatnonzero(np.array(collections) == name) for name in collections}
    ax.set_xticks([where.mean() for where in places.values()], list(places))
    for where in list(places.values())[1:]:
        ax.axvline(where[0] - 0.5, color="0.8", linewidth=0.8)
    ax.set_yticks([0, 4, 8, 12, 17], ["0", "4", "8", "12", "all"])
    ax.set_ylabel("correct digits of X")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def time() -> Figure:
    small, large = measured("small", "Small random problems"), measured("certified", "Large random problems")
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True)
    panels = ("Riccati equation", "`lqr`", "`care`"), ("Lyapunov equation", "`lyap`", "`lyap`")
    for ax, (title, small_function, large_function) in zip(axes, panels):
        rows = [row for row in small if row["function"] == small_function]
        rows += [row for row in large if row["function"] == large_function]
        states = [int(row["n"]) for row in rows]
        slycot = np.array([milliseconds(row.get("Slycot") or row["peer"]) for row in rows])
        with_kernel = [number(row.get("with the kernel") or row["ratio"]) for row in rows]
        without = [number(row["without it"]) for row in rows]
        for times, label, color in (
            (slycot * with_kernel, "ctrlalg with the kernel", OURS),
            (slycot * without, "ctrlalg without it", WITHOUT_KERNEL),
            (slycot, "python-control with Slycot", SLYCOT),
        ):
            ax.loglog(states, times, "o-", color=color, label=label, markersize=4)
        ax.set(title=title, xlabel="states")
        ax.set_xticks(states, map(str, states))
        ax.minorticks_off()
        ax.grid(color="0.9")
    axes[0].set_ylabel("milliseconds")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def margins() -> Figure:
    figure, ax = plt.subplots(figsize=(6.4, 4.6))
    ca.loop_margins(control.tf(1, [1, 1, 0]) + control.tf(2.5e-5, [1, 1e-6, 25])).plot(ax=ax)
    return figure


def box() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 4))
    s, kp, ki = sympy.symbols("s kp ki")
    plant, pid = control.tf(1, [1, 3, 3, 1]), TransferFunction(s**2 + kp * s + ki, s, s)
    ca.stability(plant, controller=pid, over={kp: (0, 14), ki: (0.1, 6)}).plot(ax)
    return figure


def synthesis() -> Figure:
    motor, w1 = control.tf(10, [1, 2, 0]), control.tf([0.5, 5], [1, 0.005])
    with warnings.catch_warnings(action="ignore", category=ca.SynthesisWarning):
        design = ca.mixsyn(motor, w1, 0.01, gamma=0.9)
    frequencies = np.logspace(-1, 3, 400)
    s = 1j * frequencies
    figure, ax = plt.subplots(figsize=(6, 3.4))
    ax.loglog(frequencies, 1 / abs(w1(s)), ":", color="0.4", label="asked: 1 / |w1|")
    ax.loglog(frequencies, design.gam / abs(w1(s)), "--", color=SLYCOT, label="proved: gamma / |w1|")
    ax.loglog(frequencies, 1 / abs(1 + motor(s) * design.K(s)), color=OURS, label="sensitivity |S|")
    ax.set(xlabel="frequency (rad/s)", ylabel="gain")
    ax.grid(color="0.9")
    ax.legend(frameon=False)
    return figure


def save(figure: Figure, name: str) -> None:
    """A palette makes the file a third as large."""
    full = io.BytesIO()
    figure.savefig(full, dpi=100)
    plt.close(figure)
    picture = Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(DOCS / "images" / f"{name}.png", optimize=True)


def main() -> None:
    pictures = {draw.__name__: draw for draw in (regions, solvents, accuracy, time, margins, synthesis, box)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(pictures))
    names = parser.parse_args().names or pictures
    if unknown := set(names) - set(pictures):
        parser.error(f"unknown pictures: {', '.join(sorted(unknown))}")
    plt.switch_backend("agg")
    plt.rcParams["figure.constrained_layout.use"] = True
    for name in names:
        save(pictures[name](), name)


if __name__ == "__main__":
    main()
