"""Why there is no stabilizing solution, in the words of the problem that the user posed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from ctrlalg.algebra.numbers.balls import root_as_complex
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.results.riccati import ExactPole
from ctrlalg.equations.riccati.modes import Modes
from ctrlalg.errors import DoubleRangeError, MarginalSolutionWarning, NoStabilizingSolutionError
from ctrlalg.reading.riccati_equation import RiccatiEquation

_LONGEST_LIST = 8


def wanted_side(equation: RiccatiEquation) -> int:
    """-1 if the poles are to be stable, 1 if unstable, as `closed_loop.side` counts."""
    return -1 if equation.stabilizing else 1


def check_reachable(equation: RiccatiEquation, stuck: Modes) -> None:
    """Raise if one of the uncontrollable modes `stuck` is not on the wanted side already.

    On the boundary it rules out a maximal solution too: with any X, X + t ww' is a solution.
    """

    def blocks(where: int) -> bool:
        return where != wanted_side(equation)

    modes = _as_given(equation, stuck.roots(blocks))
    if not modes:
        return
    states, B = _labels(equation, stuck.states(blocks)), equation.name("B")
    them, are = ("it", "is") if len(modes) == 1 else ("them", "are")
    where = f"{_modes(modes)} {are} not {'stable' if equation.stabilizing else 'strictly unstable'}"
    if equation.estimator:
        cause = "unobservable"
        text = f"(A, {B}) is not detectable: no measurement shows {them}; add a sensor that does"
    else:
        cause = "uncontrollable"
        lacks = f"(A, {B}) is not stabilizable: " if equation.stabilizing else ""
        text = f"{lacks}no input moves {them}; add an actuator that does"
    raise _error(
        equation,
        f"{where} and {are} {cause} ({_states(states)}). {text[0].upper()}{text[1:]}, "
        f"or remove {them} from the model (control.minreal)",
        cause,
        modes,
        states,
    )


def check_not_cancelled(equation: RiccatiEquation, stuck: Modes) -> None:
    """Raise if one of the modes `stuck`, which B R^-1 B' does not reach, is on the wrong side."""

    def blocks(where: int) -> bool:
        return where == -wanted_side(equation)

    modes = _as_given(equation, stuck.roots(blocks))
    if modes:
        states, B, R = _labels(equation, stuck.states(blocks)), equation.name("B"), equation.name("R")
        product = f"{B}' {R}^-1 {B}" if equation.estimator else f"{B} {R}^-1 {B}'"
        raise _error(
            equation,
            f"{_indefinite(equation)}, and the terms of {product} cancel on {_modes(modes)} "
            f"({_states(states)}), so the solution has escaped to infinity. {_make_definite(equation)}",
            "indefinite cost",
            modes,
            states,
        )


def singular_weight(equation: RiccatiEquation) -> NoStabilizingSolutionError:
    R, B = equation.name("R"), equation.name("B")
    if equation.estimator:
        what = "some combination of the measurements is free of noise"
        remedy = f"add a small variance to {R}"
        matrix = f"{R} + {B} P {B}'"
    else:
        what, remedy = "some combination of the inputs costs nothing", f"give every input a weight in {R}"
        matrix = f"{R} + {B}'X{B}"
    if equation.discrete:
        text = f"{matrix} is singular at every candidate solution, as {what} at every frequency"
    else:
        text = f"{R} is singular, so {what} and the gain would be infinite"
    return _error(equation, f"{text}; {remedy}", "singular R")


def boundary_crossing(equation: RiccatiEquation, roots: Sequence[ExactPole]) -> NoStabilizingSolutionError:
    """Eigenvalues on the boundary that have a Jordan chain of odd length, which cannot be halved."""
    modes = _as_given(equation, roots)
    return _error(
        equation,
        f"{_indefinite(equation)} and changes sign at the frequencies where the {_pencil(equation)} has "
        f"eigenvalues on {_boundary(equation)}: {_list(_shown(modes))}. {_make_definite(equation)}",
        "indefinite cost",
        modes,
    )


def not_a_graph(equation: RiccatiEquation) -> NoStabilizingSolutionError:
    return _error(
        equation,
        f"{_indefinite(equation)}, and the solution has escaped to infinity: the "
        f"{'stable' if equation.stabilizing else 'unstable'} subspace of the {_pencil(equation)} is not of "
        f"the form [I; X]. {_make_definite(equation)}",
        "indefinite cost",
    )


def infinite_poles(equation: RiccatiEquation, count: int) -> NoStabilizingSolutionError:
    return _error(
        equation,
        f"the symplectic pencil has {count} eigenvalue{'s' * (count > 1)} at 0, and as many at "
        "infinity, so every solution has a closed-loop pole at 0. A singular A or "
        f"{equation.name('R')} does this; ask for the stabilizing solution, or list all with dare_solvents",
        "pole at zero",
        [0j] * count,
    )


def marginal_warning(
    equation: RiccatiEquation, roots: Sequence[ExactPole], unweighted: Modes, sign: int
) -> MarginalSolutionWarning:
    """The warning for a solution that leaves `roots` on the boundary; `sign` is that of `cost_sign`."""
    modes = _as_given(equation, roots)
    unseen = _as_given(equation, unweighted.roots(lambda where: where == 0))
    extreme = {1: "maximal symmetric", -1: "minimal symmetric", 0: "symmetric"}[-sign * wanted_side(equation)]
    poles = "a pole" if len(modes) == 1 else "poles"
    text = (
        f"{_headline(equation)}; returning the {extreme} solution, which leaves "
        f"{poles} exactly on {_boundary(equation)}, at {_list(_shown(modes))}."
    )
    if unseen:
        Q, S = equation.name("Q"), equation.name("S")
        states = _states(_labels(equation, unweighted.states(lambda where: where == 0)))
        if equation.estimator:
            text += (
                f" The process noise G {Q} G' does not excite {_modes(unseen)} ({states}); add noise there."
            )
        else:
            cost = Q if equation.S is None else f"The cost ({Q} with {S})"
            text += f" {cost} does not see {_modes(unseen)} ({states}); add a weight there."
    if len(unseen) < len(modes):
        what = "The spectrum of the measurements" if equation.estimator else "The cost"
        rest = list((Counter(modes) - Counter(unseen)).elements())
        text += f" {what} is singular at {_list(_shown(rest))}; increase {equation.name('Q')}"
        text += f" or {equation.name('R')}."
    return MarginalSolutionWarning(text, modes=_rounded(modes))


def _error(
    equation: RiccatiEquation,
    text: str,
    cause: str,
    modes: Sequence[ExactPole] = (),
    states: Sequence[object] = (),
) -> NoStabilizingSolutionError:
    message = f"{_headline(equation)}: {text}"
    return NoStabilizingSolutionError(message, cause=cause, modes=_rounded(modes), states=states)


def _headline(equation: RiccatiEquation) -> str:
    return f"there is no {'' if equation.stabilizing else 'anti-'}stabilizing solution"


def _boundary(equation: RiccatiEquation) -> str:
    return "the unit circle" if equation.discrete else "the imaginary axis"


def _pencil(equation: RiccatiEquation) -> str:
    return "symplectic pencil" if equation.discrete else "Hamiltonian matrix"


def _indefinite(equation: RiccatiEquation) -> str:
    return f"the {'covariance of the noise' if equation.estimator else 'cost'} is indefinite"


def _make_definite(equation: RiccatiEquation) -> str:
    Q, R, S = map(equation.name, "QRS")
    weights = f"{Q} and {R}" if equation.S is None else f"[[{Q}, {S}], [{S}', {R}]]"
    advice = f"Make {weights} positive semidefinite"
    return advice if equation.estimator else f"{advice}; in an H-infinity design, raise gamma"


def _as_given(equation: RiccatiEquation, roots: Sequence[ExactPole]) -> list[ExactPole]:
    """The modes of the user's A, which for an estimator is the adjoint of ours, the rightmost first."""
    roots = list(roots)
    if equation.estimator and equation.is_complex:
        roots = [root.conjugate() for root in roots]
    if all(isinstance(root, Algebraic) for root in roots):
        roots.sort(key=lambda root: (root.ball(64).real.mid(), root.ball(64).imag.mid()), reverse=True)
    return roots


def _rounded(modes: Sequence[ExactPole]) -> list[complex | ExactPole]:
    """Numbers as complex doubles; expressions in parameters as they are."""
    return [root_as_complex(root) if isinstance(root, Algebraic) else root for root in modes]


def _shown(modes: Sequence[ExactPole]) -> list[str]:
    def text(root: ExactPole) -> str:
        try:
            return str(root)
        except DoubleRangeError:
            return str(root.ball(64).str(6, radius=False))

    return [text(root) + f" ({count} times)" * (count > 1) for root, count in Counter(modes).items()]


def _modes(modes: Sequence[ExactPole]) -> str:
    return f"the mode{'s' * (len(modes) > 1)} at {_list(_shown(modes))}"


def _labels(equation: RiccatiEquation, states: list[int]) -> Sequence[object]:
    return states if equation.states is None else [equation.states[i] for i in states]


def _states(states: Sequence[object]) -> str:
    return f"state{'s' * (len(states) > 1)} {_list(list(map(str, states)))}"


def _list(items: list[str]) -> str:
    if len(items) > _LONGEST_LIST:
        items = [*items[: _LONGEST_LIST - 1], f"{len(items) - _LONGEST_LIST + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
