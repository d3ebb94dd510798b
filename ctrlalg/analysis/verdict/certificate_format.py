"""The certificate format: the keys that the verifier checks are written here. Reports add two more fields.

It lies below `ctrlalg.certificates` because `StabilityResult.certificate` needs it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from string import ascii_letters
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

from flint import fmpq

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.gaussian_rationals import matrix_text
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.number_text import rational_text
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Argument, Inequality
from ctrlalg.analysis.verdict.findings import Findings
from ctrlalg.analysis.witnesses.cover import (
    BernsteinMatrix,
    Eigenvectors,
    Leaf,
    LoopFraction,
    PartWitness,
    RationalMatrix,
    SectorMatrices,
    Split,
)
from ctrlalg.analysis.witnesses.not_stable import DiskWitness, InertiaWitness, NotStableWitness
from ctrlalg.analysis.witnesses.stable import LyapunovWitness
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.systems.loop import BreakPoint, Loop

FORMAT_VERSION = 3
_HEADER = {"format": "ctrlalg-certificate", "version": FORMAT_VERSION}

# An object of the JSON form. Which keys it has, and what they hold, depends on its "kind".
Record = dict[str, Any]

_ARGUMENT_NAMES = {
    "left_of": ("alpha",),
    "right_of": ("alpha",),
    "disk": ("center", "radius"),
    "damping": ("zeta",),
    "damping_squared": ("zeta_squared",),
    "discrete_damping": ("zeta",),
    "k": ("p", "q"),
    "hermitian": ("c",),
    "lmi": ("L", "M"),
}


class Claim(TypedDict):
    region: list[dict[str, Argument]]
    stable: bool
    perturbation_radius: NotRequired[str]
    bound: NotRequired[bool]
    at: NotRequired[list[str]]
    witness: Record


class LoopBounds(NamedTuple):
    """The margins that are claimed of one loop. None is no claim, or as the highest gain, no bound.

    `undamped` has integer factors in w^2 that vanish only at poles and zeros on the boundary.
    """

    gain: tuple[fmpq, fmpq | None] | None = None
    phase_deg: fmpq | None = None
    delay: fmpq | Literal["inf"] | None = None
    disk: fmpq | None = None
    undamped: Sequence[Poly] = ()
    sensitivity_peak: fmpq | None = None


# Whole certificates. That of one point takes more fields by ``|``.


def write_certificate(results: Sequence[Findings], with_margins: bool = False) -> Record:
    """One claim for each region in which the same system was tested, and those of `pole_claims`."""
    system = results[0].system
    check_exact_size(*system.data.values())
    certificate = loop_fields(system)
    if system.kind == "descriptor":
        certificate |= _reduction_field(system)
    return certificate | {"claims": pole_claims(results, with_margins)}


def loop_fields(loop: Loop) -> Record:
    """The start of a certificate on a loop without parameters, with its dead time."""
    matrices = {name: M.exact for name, M in loop.data.items()}
    dead_time = {"delay": rational_text(loop.delay)} if loop.delay else {}
    return system_fields(loop.kind, matrices, loop.dt, loop.readings) | dead_time


def system_fields(
    kind: str,
    matrices: Mapping[str, Matrix | RationalMatrix],
    dt: float | bool | fmpq | None,
    readings: Mapping[str, str] | None = None,
) -> Record:
    """The start of a certificate, which lacks only `claims`. A static gain keeps only its D."""
    if kind in ("state_space", "loop", "feedback"):
        matrices = {name: M for name, M in matrices.items() if not isinstance(M, Matrix) or all(M.shape)}
    timebase = {} if dt is None else {"dt": _timebase_text(dt)}
    return {
        **_HEADER,
        **timebase,
        "system": {"kind": kind, **{name: matrix_record(M, name) for name, M in matrices.items()}},
        "floats": {name: (readings or {}).get(name, "exact") for name in matrices},
    }


def envelope(certificates: Mapping[str, Record]) -> Record:
    """One certificate for many operating points, by their names. Requirements are added to the whole."""
    outer = (*_HEADER, "require", "statement", "unchecked")
    points = [
        {"name": name} | {key: value for key, value in certificate.items() if key not in outer}
        for name, certificate in certificates.items()
    ]
    return _HEADER | {"points": points}


def requirements_field(limits: Mapping[str, fmpq]) -> Record:
    """The keys are those of the verifier's table of requirements."""
    return {"require": {name: rational_text(x) for name, x in limits.items()}} if limits else {}


def break_point_field(at: BreakPoint) -> Record:
    """The side of the plant that the margins are about. The input is the default."""
    return {} if at == "input" else {"at": at}


def signals_field(names: Sequence[str]) -> Record:
    """The name of the signal in each loop of the field `margins`."""
    return {"signals": list(names)} if names else {}


def annotated(certificate: Record, statement: Sequence[str], unchecked: Record) -> Record:
    """The certificate of a report: with the verifier's statement, and with what the verifier ignores."""
    return _HEADER | {"statement": statement} | certificate | {"unchecked": unchecked}


def _timebase_text(dt: float | bool | fmpq) -> str:
    if dt is True:
        return "unspecified"
    if isinstance(dt, fmpq):
        return rational_text(dt)
    return repr(float(dt)).removesuffix(".0") if dt else "0"


def _reduction_field(system: PoleProblem) -> Record:
    W, T, J, _ = system.reduction
    return {"reduction": {"W": matrix_text(W), "T": matrix_text(T), "finite": J.shape[0]}}


def matrix_record(M: Matrix | RationalMatrix, name: str) -> list[list[str]] | Record:
    if isinstance(M, Matrix):
        return matrix_text(M, name)
    record: Record = {"numerator": [[[*map(int, k)], matrix_text(C, name)] for k, C in M.numerator.items()]}
    if M.denominator is not None:
        record["denominator"] = [[[*map(int, k)], rational_text(c)] for k, c in M.denominator.items()]
    return record


# Margins and norms. Each needs a timebase, and claims that prove stability.


def margins_field(denominator: Poly, loops: Sequence[LoopBounds]) -> Record:
    """The margins of each loop alone. `denominator` is the closed loop's characteristic polynomial."""
    return {"margins": {"denominator": _coefficients(denominator), "loops": [*map(_loop, loops)]}}


def delayed_margins_field(bounds: LoopBounds) -> Record:
    """The margins of a single loop with a dead time, whose stability is a `nyquist_claim`."""
    return {"margins": {"loops": [_loop(bounds)]}}


def box_margins_field(
    loops: Sequence[Record], covers: Sequence[Record], failures: Sequence[Record]
) -> Record:
    """Each loop has the `margin_size` of each margin that is proved, and in `covers` its witness."""
    record: Record = {"loops": list(loops), "covers": list(covers)}
    if failures:
        record["failures"] = list(failures)
    return {"margins": record}


def margin_size(size: fmpq | tuple[fmpq, fmpq]) -> str | list[str]:
    return [*map(rational_text, size)] if isinstance(size, tuple) else rational_text(size)


def fraction_record(fraction: LoopFraction) -> Record:
    return {name: matrix_record(M, "the loop") for name, M in fraction._asdict().items()}


def margin_witness(splits: Sequence[int | None], cosine: fmpq | None) -> Record:
    """The cells on which a margin is proved: a letter for the axis that is halved, or a full stop."""
    letters = "".join("." if axis is None else ascii_letters[axis] for axis in splits)
    return {"kind": "frequencies", "splits": letters} | _cosine_field(cosine)


def margin_failure(
    loop: int,
    field: str,
    size: fmpq | tuple[fmpq, fmpq],
    cosine: fmpq | None,
    point: Sequence[fmpq],
    band: Sequence[fmpq],
) -> Record:
    """At this point of the box, a frequency in the band shows that the loop lacks the margin."""
    record = {"loop": loop, "margin": field, "size": margin_size(size)} | _cosine_field(cosine)
    return record | {"at": [*map(rational_text, point)], "band": [*map(rational_text, band)]}


def _cosine_field(cosine: fmpq | None) -> Record:
    return {} if cosine is None else {"cosine": rational_text(cosine)}


def all_loops_field(disk: fmpq, scaling: Sequence[fmpq], P: Matrix) -> Record:
    """The disk margin of all loops at once. P shows the scaled S - I/2 to have a norm below 1 / `disk`."""
    scales = [rational_text(x) for x in scaling]
    return {"all_loops": {"disk": rational_text(disk), "scaling": scales, "P": matrix_text(P)}}


def norm_field(bound: fmpq, P: Matrix) -> Record:
    """A bound on the H-infinity norm of a `state_space` system, with the P of the bounded-real lemma."""
    return {"norm": {"bound": rational_text(bound), "P": matrix_text(P)}}


def _loop(bounds: LoopBounds) -> Record:
    record: Record = {}
    if bounds.gain is not None:
        low, high = bounds.gain
        record["gain"] = [rational_text(low), "inf" if high is None else rational_text(high)]
    if bounds.undamped:
        record["undamped"] = [*map(_coefficients, bounds.undamped)]
    for name in ("phase_deg", "delay", "disk", "sensitivity_peak"):
        if (x := getattr(bounds, name)) is not None:
            record[name] = x if isinstance(x, str) else rational_text(x)
    return record


# Boxes. With a timebase, their claims too must settle plain stability: see `Inequality.implies_stability`.


def box_field(ranges: Mapping[str, tuple[fmpq, fmpq]]) -> Record:
    """The parameters by name, in the order of the exponents."""
    ends = {name: [*map(rational_text, pair)] for name, pair in ranges.items()}
    return {"box": [{"name": name, "low": low, "high": high} for name, (low, high) in ends.items()]}


def cover_claim(inequalities: Sequence[Inequality], tested: RationalMatrix, tree: Leaf | Split) -> Claim:
    """All of the box is inside. On each cell, `tested` has a denominator with positive coefficients."""
    witness = {"kind": "cover", "matrix": matrix_record(tested, "the matrix"), "tree": _tree(tree)}
    return Claim(region=region_record(inequalities), stable=True, witness=witness)


def counterexample_claim(findings: Findings, values: Sequence[fmpq]) -> Claim:
    """Not all of the box is inside. The `findings` are those of the tested matrix at these values."""
    claim = region_claim(findings.inequalities, findings.proof)
    claim["at"] = [rational_text(x) for x in values]
    return claim


def _tree(node: Leaf | Split) -> Record:
    if isinstance(node, Leaf):
        return {"P": [*map(_part_witness, node.witnesses)]}
    halves = {"below": _tree(node.below), "above": _tree(node.above)}
    return {"split": int(node.parameter), "at": rational_text(node.at), **halves}


# Claims about the poles of one system.


def pole_claims(results: Sequence[Findings], with_margins: bool = False) -> list[Claim]:
    """One claim for each region. One more shows the pole margins, or settles stability in the timebase."""
    claims = [region_claim(findings.inequalities, findings.proof) for findings in results]
    plain = results[0].in_timebase
    if plain is None:
        basis = results[0] if all(findings.stable for findings in results) else None
    else:
        basis = next(findings for findings in (*results, plain) if findings.stable) if plain.stable else None
    asked = [part for findings in results for part in findings.inequalities]
    if with_margins and basis is not None and (margins := basis.prove_margins(asked)) is not None:
        claims.append(region_claim(*margins) | {"bound": True})
        if plain is None or any(part.implies_stability(plain.discrete) for part in margins[0]):
            return claims
    if plain is not None and not any(findings.settles_stability for findings in results):
        claims.append(region_claim(plain.inequalities, plain.proof_without_radius))
    return claims


def region_record(inequalities: Sequence[Inequality]) -> list[dict[str, Argument]]:
    records = []
    for inequality in inequalities:
        record: dict[str, Argument] = {"kind": inequality.kind}
        for name, M in zip(_ARGUMENT_NAMES[inequality.kind], inequality.data):
            record[name] = inequality.argument(matrix_text(M, "the region"))
        records.append(record)
    return records


def region_claim(inequalities: Sequence[Inequality], witness: LyapunovWitness | NotStableWitness) -> Claim:
    region = region_record(inequalities)
    if not isinstance(witness, LyapunovWitness):
        return Claim(region=region, stable=False, witness=_not_stable(witness))
    # Without poles, one empty P serves every inequality.
    record = {"kind": "lyapunov", "P": [*map(_part_witness, witness.parts)] or [[]]}
    if witness.radius is None:
        return Claim(region=region, stable=True, witness=record)
    return Claim(
        region=region, stable=True, perturbation_radius=rational_text(witness.radius), witness=record
    )


def nyquist_claim(plain: Sequence[Inequality], stable: bool, mirrored: Poly | None) -> Claim:
    """On a single loop with a dead time. The verifier counts its unstable poles by itself.

    Where a pole on the boundary prevents that, `mirrored` is a factor whose roots are symmetric about it.
    """
    witness: Record = {"kind": "nyquist", "part": 0}
    if mirrored is not None:
        witness["mirrored"] = _coefficients(mirrored)
    return Claim(region=region_record(plain), stable=stable, witness=witness)


def _part_witness(witness: PartWitness) -> list[list[str]] | Record:
    if isinstance(witness, Eigenvectors):
        return {"V": matrix_text(witness.V), "W": matrix_text(witness.W)}
    if isinstance(witness, SectorMatrices):
        return {"slope": rational_text(witness.slope), "P": [*map(_part_witness, witness.matrices)]}
    if isinstance(witness, BernsteinMatrix):
        return {
            "degrees": [*map(int, witness.degrees)],
            "bernstein": [*map(matrix_text, witness.coefficients)],
        }
    return matrix_text(witness)


def _not_stable(witness: NotStableWitness) -> Record:
    if isinstance(witness, InertiaWitness):
        return {
            "kind": "inertia",
            "part": witness.violated,
            "P": matrix_text(witness.P),
            "vector": _flat(witness.vector),
        }
    if isinstance(witness, DiskWitness):
        disk = witness.disk
        record = {"center": _flat(disk.center)[0], "radius": rational_text(disk.radius)}
        violation: Record = {}
        if disk.direction is not None and disk.multiplier is not None:
            violation = {"direction": _flat(disk.direction), "multiplier": _flat(disk.multiplier)[0]}
        inertia = {"P": matrix_text(witness.P), "vector": _flat(witness.vector)}
        return {"kind": "disk", "part": witness.violated, **record, **violation, **inertia}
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
