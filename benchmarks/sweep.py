"""Every public method and printout of a solvent set, on plants with structure.

    python benchmarks/sweep.py [--seconds LIMIT] [--calls TEXT] [PLANT ...]

Each call should answer within the limit, or refuse at once. With arguments, the slow and the refused
calls of the plants whose names hold these texts are listed.
"""

import argparse
import faulthandler
import multiprocessing
import pickle
import signal
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from multiprocessing.connection import Connection
from operator import attrgetter
from typing import NamedTuple

import control
import matplotlib.figure
import numpy as np
import sympy  # noqa: F401  Its import is not to be timed.
from harness import Table, seconds, show
from scipy.linalg import block_diag

import ctrlalg as ca

CPU_SECONDS = 5.0
PERIOD = 0.05
REFUSALS = (ca.LimitExceededError, ca.UndecidedError, ca.InfiniteSetError)


class Plant(NamedTuple):
    A: np.ndarray
    B: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    discrete: bool = False


def weighted(A: object, B: object, weights: list[float] | None = None) -> Plant:
    A, B = np.array(A, dtype=float), np.array(B, dtype=float)
    return Plant(A, B, np.diag(weights or [1] * len(A)), np.eye(B.shape[1]))


def side_by_side(*axes: Plant) -> Plant:
    return Plant(*(block_diag(*matrices) for matrices in zip(*(axis[:4] for axis in axes))), axes[0].discrete)


def with_disturbance(plant: Plant, gamma: float) -> Plant:
    """The H-infinity problem for a disturbance on the first state."""
    B = np.hstack([plant.B, np.eye(len(plant.A), 1)])
    return plant._replace(B=B, R=block_diag(plant.R, -(gamma**2)))


def sampled(plant: Plant) -> Plant:
    system = control.c2d(control.ss(plant.A, plant.B, np.eye(len(plant.A)), 0), PERIOD)
    return plant._replace(A=system.A, B=system.B, discrete=True)


def delayed(plant: Plant, steps: int) -> Plant:
    """A sampled plant whose input arrives some steps late."""
    n, m = plant.B.shape
    A = block_diag(plant.A, np.eye(m * steps, k=m))
    A[:n, n : n + m] = plant.B
    B = np.eye(len(A))[:, -m:]
    return plant._replace(A=A, B=B, Q=block_diag(plant.Q, np.zeros((m * steps, m * steps))))


def cart_pole(weights: list[float] | None = None) -> Plant:
    M, m, b, J, g, length = 0.5, 0.2, 0.1, 0.006, 9.8, 0.3
    inertia, moment = J + m * length**2, m * length
    p = J * (M + m) + M * m * length**2
    A = np.diag([1.0, 0, 1], k=1)
    A[1, 1:3] = -inertia * b / p, moment**2 * g / p
    A[3, 1:3] = -moment * b / p, moment * g * (M + m) / p
    return weighted(A, [[0], [inertia / p], [0], [moment / p]], weights)


def quadrotor_axes() -> list[Plant]:
    tilt = weighted(np.diag([1, 9.81, 1], k=1), [[0], [0], [0], [1 / 0.0082]])
    height = weighted([[0, 1], [0, 0]], [[0], [1 / 0.65]])
    heading = weighted([[0, 1], [0, 0]], [[0], [1 / 0.0149]])
    return [tilt, tilt, height, heading]


def aircraft(weights: list[float] | None = None) -> Plant:
    """Planar vertical take-off and landing."""
    A = np.eye(6, k=3)
    A[3, 2], A[3, 3], A[4, 4] = -9.8, -0.05 / 4, -0.05 / 4
    B = np.zeros((6, 2))
    B[3, 0], B[4, 1], B[5, 0] = 1 / 4, 1 / 4, 0.25 / 0.0475
    return weighted(A, B, weights)


def masses(number: int) -> Plant:
    """An undamped chain of masses and springs, pushed at one end."""
    stiffness = 1.7 * (2 * np.eye(number) - np.eye(number, k=1) - np.eye(number, k=-1))
    A = np.eye(2 * number, k=number)
    A[number:, :number] = -stiffness
    return weighted(A, np.eye(2 * number)[:, [number]])


def plants() -> dict[str, Plant]:
    motor = weighted([[0, 1, 0], [0, -1.087, 8487], [0, -9964, -1.455e6]], [[0], [0], [363636]])
    servo = weighted([[0, 1, 0], [0, -10, 1], [0, -0.02, -2]], [[0], [0], [2]], [0, 1, 0])
    rate, orbit = 0.0011, np.eye(6, k=3)
    orbit[3, 0], orbit[5, 2], orbit[3, 4], orbit[4, 3] = 3 * rate**2, -(rate**2), 2 * rate, -2 * rate
    axes = {
        "stiff motor": [motor],
        "servo, speed weighted": [servo],
        "twin servos, speed weighted": [servo, servo],
        "cart-pole": [cart_pole()],
        "cart-pole, no state weight": [cart_pole([0, 0, 0, 0])],
        "cart-pole, H-infinity": [with_disturbance(cart_pole(), 10)],
        "twin cart-poles": [cart_pole()] * 2,
        "twin cart-poles, angle weighted": [cart_pole([0, 0, 1, 0])] * 2,
        "aircraft, x weighted": [aircraft([1, 0, 0, 0, 0, 0])],
        "rendezvous": [weighted(orbit, np.eye(6)[:, 3:])],
        "three masses, H-infinity": [with_disturbance(masses(3), 20)],
        "quadrotor": quadrotor_axes(),
    }
    found = {name: side_by_side(*parts) for name, parts in axes.items()}
    # Each axis is sampled alone: sampled together, equal axes may come out a rounding error apart.
    found |= {f"{name}, sampled": side_by_side(*map(sampled, parts)) for name, parts in axes.items()}
    found["cart-pole, delayed"] = delayed(found["cart-pole, sampled"], 3)
    found["twin servos, delayed"] = delayed(found["twin servos, speed weighted, sampled"], 1)
    axis = found["cart-pole, sampled"]
    other_axis = axis._replace(A=axis.A + 2.0**-52 * np.diag([0, 1, 0, 0]))
    found["nearly twin cart-poles, sampled"] = side_by_side(axis, other_axis)
    found["twin cart-poles, H-infinity"] = side_by_side(*axes["cart-pole, H-infinity"] * 2)
    return found


class Subjects:
    """The objects of one plant, each made on first use."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant

    def solve(self, **options: bool) -> ca.SolventSet:
        solver = ca.dare_solvents if self.plant.discrete else ca.care_solvents
        return solver(*self.plant[:4], **options)

    @cached_property
    def everything(self) -> ca.SolventSet:
        return self.solve()

    @cached_property
    def symmetric(self) -> ca.SolventSet:
        return self.solve(symmetric=True)

    @cached_property
    def real(self) -> ca.SolventSet:
        return self.solve(symmetric=True, real=True)

    @cached_property
    def family(self) -> ca.Family | None:
        return next(iter(self.real.families), None)

    @cached_property
    def first(self) -> ca.Solution | None:
        return next(iter(self.real.isolated), None)

    @cached_property
    def complex(self) -> ca.Solution | None:
        return next((X for X in islice(self.symmetric.isolated, 8) if not X.is_real), None)

    @cached_property
    def gain(self) -> ca.Solution | None:
        return self.first and self.first.gain

    @cached_property
    def sample(self) -> ca.Solution | None:
        return self.family and self.family.sample(0)

    @cached_property
    def least(self) -> ca.Solution | None:
        X = self.real.least_semidefinite
        return None if X is None or X.is_stabilizing else X  # A stabilizing one is `first`.

    @cached_property
    def design(self) -> ca.Solution | None:
        """The stabilizing solution, from the solver that finds no other."""
        if self.first is None or not self.first.is_stabilizing:
            return None
        return (ca.dare_solution if self.plant.discrete else ca.care_solution)(*self.plant[:4])


def properties(names: str) -> dict[str, Callable]:
    return {name: attrgetter(name) for name in names.split()}


COMMON = {"repr": repr, "pickle": lambda subject: pickle.loads(pickle.dumps(subject))}
OF_SET = COMMON | properties("is_finite dimension families maximal minimal least_semidefinite")
OF_SET |= {
    "html": lambda solvents: solvents._repr_html_(),
    "bool": bool,
    "len": len,
    "index": lambda solvents: solvents[:1],
    "in": lambda solvents: [X in solvents for X in solvents.isolated[:1]],
    "floats in": lambda solvents: [np.asarray(X) in solvents for X in solvents.isolated[:1]],
}
OF_FAMILY = COMMON | properties("dimension parameters conditions")
OF_FAMILY |= {
    "latex": lambda family: family._repr_latex_(),
    "to_sympy": lambda family: family.to_sympy(),
    "charts": lambda family: list(islice(family.charts(), 2)),
    "in": lambda family: family.sample(1) in family,
    "floats in": lambda family: np.asarray(family.sample(1)) in family,
}
OF_SOLUTION = COMMON | properties("shape readings conditions is_real is_rational is_symmetric")
OF_SOLUTION |= {
    "latex": lambda X: X._repr_latex_(),
    "asarray": np.asarray,
    "enclosure": lambda X: X.enclosure(50),
    "to_sympy": lambda X: X.to_sympy(),
    "minimal_polynomial": lambda X: X.minimal_polynomial(0, 0),
}
OF_RICCATI = OF_SOLUTION | properties(
    "poles is_stabilizing is_antistabilizing inertia is_positive_definite is_positive_semidefinite"
)
METHODS = {
    "real": OF_SET | {"plot": lambda solvents: solvents.plot(matplotlib.figure.Figure().subplots())},
    "symmetric": OF_SET,
    "everything": OF_SET,
    "family": OF_FAMILY,
    "first": OF_RICCATI,
    "gain": OF_SOLUTION,
    "complex": OF_RICCATI,
    "sample": OF_RICCATI,
    "least": OF_RICCATI,
    "design": OF_RICCATI,
}
CALLS = [(subject, method) for subject, methods in METHODS.items() for method in methods]


class Outcome(NamedTuple):
    call: str
    kind: str  # "answered", "refused", "failed" or "ran on"
    seconds: float
    message: str = ""


def work(plant: Plant, calls: list[tuple[str, str]], limit: float, pipe: Connection) -> None:
    """Send the outcome of each call. The timer's signal ends the process, also in the middle of FLINT."""
    faulthandler.register(signal.SIGPROF, chain=True)
    subjects = Subjects(plant)
    for name, method in calls:
        signal.setitimer(signal.ITIMER_PROF, limit)
        start, kind, message = time.process_time(), "answered", ""
        try:
            subject = getattr(subjects, name)
            if subject is None:
                kind = "absent"
            else:
                METHODS[name][method](subject)
        except REFUSALS as error:
            kind, message = "refused", str(error)
        except Exception as error:
            kind, message = "failed", repr(error)
        pipe.send(Outcome(f"{name}.{method}", kind, time.process_time() - start, message))


def sweep(plant: Plant, calls: list[tuple[str, str]], limit: float) -> Iterator[Outcome]:
    """Make the calls in turn in one process, and in a fresh one after a call that ran on."""
    context, waiting = multiprocessing.get_context("fork"), list(calls)
    while waiting:
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=work, args=(plant, waiting, limit, sender))
        process.start()
        sender.close()
        try:
            while waiting:
                outcome = receiver.recv()
                waiting.pop(0)
                if outcome.kind != "absent":
                    yield outcome
        except EOFError:
            yield Outcome(".".join(waiting.pop(0)), "ran on", limit)
        process.join()


def tables() -> Iterator[Table]:
    found = plants()
    outcomes = [(name, outcome) for name in found for outcome in sweep(found[name], CALLS, CPU_SECONDS)]
    sizes = [len(plant.A) for plant in found.values()]
    table = Table(
        "Solvent sets of plants with structure",
        f"Each public method and printout of solvent sets, families and solutions, on {len(found)} plants "
        f"of {min(sizes)} to {max(sizes)} states, continuous and sampled. A call that takes "
        f"{CPU_SECONDS:g} s of CPU time is stopped, and counts as having run on.",
        ["outcome", "calls", "the slowest", "its CPU time"],
    )
    for kind in ("answered", "refused", "failed", "ran on"):
        calls = [(outcome.seconds, name, outcome.call) for name, outcome in outcomes if outcome.kind == kind]
        slowest = ["", ""]
        if calls:
            taken, name, call = max(calls)
            slowest = [f"{name}: `{call}`", seconds(taken)]
        table.rows.append([kind, f"{len(calls):,}", *slowest])
    yield table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("plants", nargs="*", metavar="PLANT")
    parser.add_argument("--seconds", type=float, default=CPU_SECONDS, help="the limit for one call")
    parser.add_argument("--calls", nargs="+", default=[""], help="only the calls whose names hold these")
    options = parser.parse_args()
    if not options.plants:
        show(tables())
        return
    calls = [call for call in CALLS if any(text in ".".join(call) for text in options.calls)]
    for name, plant in plants().items():
        if any(text in name for text in options.plants):
            print(name, flush=True)
            for call, kind, taken, message in sweep(plant, calls, options.seconds):
                if kind != "answered" or taken > options.seconds / 10:
                    print(f"  {call} {kind} in {seconds(taken)} {message}", flush=True)


if __name__ == "__main__":
    main()
