"""The states of a transfer matrix in a loop, which its entries do not always settle.

Entries that have the same pole may share one state for it, or have one each. A state too many would be a
pole that no feedback moves, so a loop gets the fewest states. But a product such as ``C * P`` can need
more than those, and if it was rounded, fewer. `Doubts` records where that may be so.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly, primary_part
from ctrlalg.algebra.linear.krylov import is_observable
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.systems.connections import parallel
from ctrlalg.systems.models import TransferModel
from ctrlalg.systems.realization import Realization


class Doubts(NamedTuple):
    """Modes that a transfer matrix may have beside those of its realization.

    Attributes
    ----------
    owner : what the matrix is, such as "the plant".
    cancelled : its roots cancel within an entry, as they do when a zero hides a mode.
    shared : its roots may stand for further modes, but a sum or a common denominator also explains them.
    is_rounded : whether the coefficients were computed in floats, which splits a shared pole in two.
    """

    owner: str
    cancelled: Poly
    shared: Poly
    is_rounded: bool


def realize_in_loop(model: TransferModel) -> Realization:
    """A realization of a proper transfer function or matrix, in which every state counts.

    With one input nothing is cancelled. Otherwise it is minimal, but for one hidden state for each root of a
    denominator that is no pole of the matrix: ``(s - 1) / (s - 1)`` keeps a mode at 1.
    """
    written = _simplified(Realization.of_matrices(*model.realization(), model.dt), None)
    if model.shape[1] == 1 or not written.order:
        realization = written
    elif model.field.symbols:
        realization = _without_copies(written, model)
    else:
        realization = _with_hidden_modes(written, model)
    return _simplified(realization, model.reading)


def _simplified(realization: Realization, reading: str | None) -> Realization:
    """With each matrix over the rationals, where its entries are rational."""
    A, B, C, D = (Exact(M.exact.simplified(), reading) for M in realization.operands)
    return replace(realization, A=A, B=B, C=C, D=D)


def _without_copies(written: Realization, model: TransferModel) -> Realization:
    """Keep the written states, or refuse: which of them are redundant can vary with a parameter."""
    has_copies = not is_observable(written.A.exact, written.C.exact)
    if has_copies or (model.modes is not None and model.modes.degree != written.order):
        raise ControlArgument(
            "this transfer matrix has parameters or constants, and poles that its inputs share or hidden "
            "modes; to close a loop around it, give it as a StateSpace"
        )
    return written


def _with_hidden_modes(written: Realization, model: TransferModel) -> Realization:
    """The minimal realization, and beside it an unconnected state for each mode that it has lost."""
    minimal = written.minimal()
    poles = minimal.A.exact.charpoly()
    if model.modes is None:
        denominators = written.A.exact.charpoly()
        hidden = denominators // primary_part(denominators, poles)
    else:
        hidden = model.modes.monic() // model.modes.gcd(poles)
    if hidden.degree < 1:
        return minimal
    outputs, inputs = model.shape
    B = Matrix.zeros(QQ, hidden.degree, inputs)
    C = Matrix.zeros(QQ, outputs, hidden.degree)
    D = Matrix.zeros(QQ, outputs, inputs)
    return parallel(minimal, Realization.of_matrices(companion(hidden), B, C, D))


def doubts_about(
    model: TransferModel, realization: Realization, owner: str, is_product: bool
) -> Doubts | None:
    """What `realize_in_loop` may have left out. None if the model settles its modes.

    An open loop `is_product` of a controller and a plant. There a zero can also cancel a pole in one
    direction only, and no single entry shows it.
    """
    if model.is_siso or model.modes is not None:
        return None
    cancelled = shared = Poly(model.field, [1])
    for i, row in enumerate(model.rows):
        for j, (top, bottom) in enumerate(row):
            if not top:
                continue
            common = top.over(model.field).gcd(bottom.over(model.field))
            hiding = _hiding_part(model, i, j, common)
            cancelled *= hiding
            shared *= common // hiding
    if is_product:
        written = model.state_matrix().charpoly()
        shared *= written // written.gcd(realization.A.exact.charpoly().over(written.field))
    return Doubts(owner, cancelled, shared, model.is_rounded)


def _hiding_part(model: TransferModel, i: int, j: int, common: Poly) -> Poly:
    """The part of `common`, the factor that cancels in entry (i, j), that points to a hidden mode.

    The rest may come from the way the entry is written: over a common denominator, or as a sum.
    """
    in_row = sum(bool(ratio.numerator) for ratio in model.rows[i])
    in_column = sum(bool(row[j].numerator) for row in model.rows)
    if in_row == in_column == 1:  # The entry is a loop of its own.
        return common
    bottom = model.rows[i][j].denominator
    if all(other == bottom for row in model.rows for top, other in row if top):  # A common denominator.
        return Poly(common.field, [1])
    # A sum of fractions repeats a pole that its terms share, and then one copy cancels.
    remaining = bottom.over(common.field) // common
    return common // primary_part(common, remaining)
