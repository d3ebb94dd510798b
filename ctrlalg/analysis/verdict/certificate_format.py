"""The certificate format: every key that the verifier checks is written here, and nowhere else.

It lies below `ctrlalg.certificates` because `StabilityResult.certificate` needs it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from ctrlalg.algebra.gaussian_rationals import matrix_text
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_text import rational_text
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.system import System
from ctrlalg.analysis.regions.inequality import Argument, Inequality
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.analysis.witnesses.not_stable import DiskWitness, InertiaWitness, NotStableWitness
from ctrlalg.analysis.witnesses.stable import LyapunovWitness
from ctrlalg.reading.checks import check_exact_size

FORMAT_VERSION = 1

# An object of the JSON form. Which keys it has, and what they hold, depends on its "kind".
Record = dict[str, Any]

_ARGUMENT_NAMES = {
    "left_of": ("alpha",),
    "right_of": ("alpha",),
    "disk": ("center", "radius"),
    "damping": ("zeta",),
    "damping_squared": ("zeta_squared",),
    "k": ("p", "q"),
    "hermitian": ("c",),
    "lmi": ("L", "M"),
}


class Claim(TypedDict):
    region: list[dict[str, Argument]]
    stable: bool
    perturbation_radius: NotRequired[str]
    witness: Record


def write_certificate(results: Sequence[Findings], with_margins: bool = False) -> Record:
    """One claim for each region in which the same system was tested. The margins may make one more."""
    certificate = _header(results[0].system)
    claims = [_claim(_region(findings.inequalities), findings.proof) for findings in results]
    if with_margins and (margins := results[0].prove_margins()) is not None:
        inequalities, witness = margins
        claims.append(_claim(_region(inequalities), witness))
    return certificate | {"claims": claims}


def annotated(certificate: Record, statement: Sequence[str], unchecked: Record) -> Record:
    """The certificate of a report: with the verifier's statement, and with what the verifier ignores."""
    start = {"format": certificate["format"], "version": certificate["version"], "statement": statement}
    return start | certificate | {"unchecked": unchecked}


def _header(system: System) -> Record:
    check_exact_size(*system.data.values())
    matrices = {name: matrix_text(M.exact, name) for name, M in system.data.items()}
    header = {
        "format": "ctrlalg-certificate",
        "version": FORMAT_VERSION,
        "system": {"kind": system.kind, **matrices},
        "floats": {name: M.reading or "exact" for name, M in system.data.items()},
    }
    if system.kind == "descriptor":
        W, T, J, _ = system.reduction
        header["reduction"] = {"W": matrix_text(W), "T": matrix_text(T), "finite": J.shape[0]}
    return header


def _region(inequalities: Sequence[Inequality]) -> list[dict[str, Argument]]:
    records = []
    for inequality in inequalities:
        record: dict[str, Argument] = {"kind": inequality.kind}
        for name, M in zip(_ARGUMENT_NAMES[inequality.kind], inequality.data):
            record[name] = inequality.argument(matrix_text(M, "the region"))
        records.append(record)
    return records


def _claim(region: list[dict[str, Argument]], witness: LyapunovWitness | NotStableWitness) -> Claim:
    if not isinstance(witness, LyapunovWitness):
        return Claim(region=region, stable=False, witness=_not_stable(witness))
    if witness.radius is None:
        return Claim(region=region, stable=True, witness=_lyapunov(witness))
    radius = rational_text(witness.radius)
    return Claim(region=region, stable=True, perturbation_radius=radius, witness=_lyapunov(witness))


def _lyapunov(witness: LyapunovWitness) -> Record:
    if not witness.covers:  # Without poles, one empty P serves every inequality.
        return {"kind": "lyapunov", "P": [[]]}
    items: list[list[list[str]] | Record] = []
    for cover, matrices in zip(witness.covers, witness.matrices):
        texts = [matrix_text(P) for P in matrices]
        if cover.slope is None:
            items.append(texts[0])
        else:
            items.append({"slope": rational_text(cover.slope), "P": texts})
    return {"kind": "lyapunov", "P": items}


def _not_stable(witness: NotStableWitness) -> Record:
    if isinstance(witness, InertiaWitness):
        return {
            "kind": "inertia",
            "part": witness.violated,
            "P": matrix_text(witness.P),
            "vector": _flat(witness.vector),
        }
    if isinstance(witness, DiskWitness):
        return {
            "kind": "disk",
            "part": witness.violated,
            "center": _flat(witness.disk.center)[0],
            "radius": rational_text(witness.disk.radius),
            "direction": _flat(witness.disk.direction),
            "multiplier": _flat(witness.disk.multiplier)[0],
            "P": matrix_text(witness.P),
            "vector": _flat(witness.vector),
        }
    return {
        "kind": "boundary",
        "part": witness.violated,
        "factor": _coefficients(witness.factor),
        "vector": _flat(witness.vector),
        "minimal": _coefficients(witness.minimal),
        "interval": [rational_text(end) for end in witness.interval],
        "point": _flat(witness.point),
        "direction": _flat(witness.direction),
    }


def _flat(M: Matrix) -> list[str]:
    return [x for row in matrix_text(M) for x in row]


def _coefficients(p: Poly) -> list[str]:
    return _flat(Matrix.from_rows(p.field, [p.coefficients[::-1]]))
