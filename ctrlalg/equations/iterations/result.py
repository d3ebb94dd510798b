"""What an iteration found, how it got there, and what is proved about it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from control.exception import ControlArgument

from ctrlalg.equations.iterations.proof import IteratedValue, is_hermitian
from ctrlalg.equations.results.solution import Solution
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.caching import cached_property

if TYPE_CHECKING:
    from collections.abc import Mapping

    from flint import acb_mat, arb_mat
    from numpy.typing import DTypeLike

    from ctrlalg.equations.iterations.driver import Run
    from ctrlalg.equations.iterations.proof import Proof
    from ctrlalg.numerics.enclosures.interface import Array
    from ctrlalg.reading.riccati_equation import RiccatiEquation

_UNPROVED = "no simple solvent was found near it; it may be near a multiple one, a family, or none"


class IteratedSolvent:
    """One solvent found by iteration. `iterate_solvent` and its relatives make these.

    If `is_proved`, a simple solvent of the exact equation is proved to exist, and
    ``numpy.asarray(result)`` gives the doubles nearest to it. Otherwise it gives the last iterate,
    of which only the small residual is known.

    See Also
    --------
    iterate_solvent : One of the functions that return these.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> one = np.eye(1)
    >>> root = ca.iterate_solvent([one, 0 * one, -2 * one], X0=one)
    >>> root.is_proved, root.enclosure(30)[0, 0].str(30, radius=False)
    (True, '1.41421356237309504880168872421')

    A double root is not simple:

    >>> ca.iterate_solvent([one, -2 * one, one], X0=2 * one).is_proved
    False
    """

    def __init__(
        self,
        method: str,
        run: Run,
        proof: Proof | None,
        readings: Mapping[str, str],
        *,
        transposed: bool = False,
        regulator: tuple[RiccatiEquation, Array] | None = None,
    ) -> None:
        self._method, self._run, self._proof, self._readings = method, run, proof, dict(readings)
        self._transposed, self._regulator = transposed, regulator
        self._solution = None if proof is None else Solution(IteratedValue(proof))

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("an IteratedSolvent is immutable")
        super().__setattr__(name, value)

    @property
    def method(self) -> str:
        """The name of the iteration."""
        return self._method

    @property
    def is_proved(self) -> bool:
        """Whether a simple solvent is proved to lie here. False does not mean that there is none."""
        return self._proof is not None

    @property
    def history(self) -> tuple[Array, ...]:
        """The iterates, in double precision. The first is X0, if the method starts from a matrix."""
        return tuple(np.array(X.T if self._transposed else X) for X in self._run.history)

    @property
    def residuals(self) -> tuple[float, ...]:
        """For each iterate, the norm of its residual over that of the terms in absolute value."""
        return self._run.residuals

    @property
    def readings(self) -> Mapping[str, str]:
        """For each argument that held floats, how they were read: ``"decimal"`` or ``"binary"``."""
        return dict(self._readings)

    @property
    def gain(self) -> Array | None:
        """For `iterate_care` and `iterate_dare` the gain K, rounded like the solvent; otherwise None."""
        return None if self._regulator is None else np.array(self._gain)

    @property
    def is_stabilizing(self) -> bool | None:
        """For `iterate_care` and `iterate_dare`, whether the doubles of `gain` stabilize, by proof."""
        return self._stabilizes

    def enclosure(self, digits: int = 15) -> arb_mat | acb_mat:
        """Give balls that are proved to hold the solvent.

        Parameters
        ----------
        digits : int, optional
            How many decimal digits to prove.

        Returns
        -------
        flint.arb_mat or flint.acb_mat
            As `Solution.enclosure` gives them.

        Raises
        ------
        UndecidedError
            If the result is unproved.
        """
        if self._solution is None:
            raise UndecidedError(f"this iterate is unproved: {_UNPROVED}. The solvent functions decide it")
        balls = self._solution.enclosure(digits)
        return balls.transpose() if self._transposed else balls

    @cached_property
    def _rounded(self) -> Array:
        if self._proof is None:
            return self._run.history[-1]
        X = np.asarray(self._solution)
        # An entry halfway between two doubles may have been rounded both ways.
        if (
            self._regulator
            and not np.array_equal(X, X.conj().T)
            and is_hermitian(self._proof, self._regulator[0])
        ):
            return np.triu(X, 1) + np.triu(X, 1).conj().T + np.diag(X.diagonal().real)
        return X

    @cached_property
    def _gain(self) -> Array | None:
        if self._regulator is None:
            return None
        if self._proof is None:
            _, last_gain = self._regulator
            return last_gain
        return IteratedValue(self._proof, gain=True).rounded()

    @cached_property
    def _stabilizes(self) -> bool | None:
        from ctrlalg.equations.certified.solve import gain_stabilizes

        return None if self._regulator is None else gain_stabilizes(self._regulator[0], np.array(self._gain))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("an IteratedSolvent is immutable, so it can only give a copy of its array")
        X = self._rounded
        if dtype is not None and X.dtype.kind == "c" and np.dtype(dtype).kind not in "cO":
            raise ControlArgument(f"this solvent is complex; {np.dtype(dtype)} would drop its imaginary part")
        return np.array(X.T if self._transposed else X, dtype=dtype)

    def __repr__(self) -> str:
        verdict = "proved simple" if self.is_proved else "UNPROVED"
        lines = [
            f"IteratedSolvent, {verdict} ({self._method}, {len(self.residuals)} iterates):",
            np.array2string(np.asarray(self), separator=", "),
        ]
        return "\n".join(lines if self.is_proved else [*lines, _UNPROVED])
