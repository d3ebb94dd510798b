"""Size limits, which refuse work at once instead of running out of time or memory."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import log10
from types import MappingProxyType

from ctrlalg.errors import LimitExceededError

DECLARED: dict[str, "Limit"] = {}
_overrides: ContextVar[Mapping[str, int]] = ContextVar("ctrlalg_limits", default=MappingProxyType({}))


@dataclass(frozen=True)
class Limit:
    """A named bound on `what`, a noun phrase such as "the order of a matrix"."""

    name: str
    default: int
    what: str

    def __post_init__(self) -> None:
        DECLARED[self.name] = self

    @property
    def value(self) -> int:
        return _overrides.get().get(self.name, self.default)

    def check(self, size: int, subject: str = "") -> None:
        """Raise `LimitExceededError` if `size` is past the limit; `subject` names the input at fault."""
        size, allowed = int(size), self.value
        if size <= allowed:
            return
        if size < 10**18:
            shown, needed = f"{size:,}", str(size)
        else:
            shown, needed = f"about 1e{log10(size):.0f}", "..."
        prefix = f"{subject}: " if subject else ""
        raise LimitExceededError(
            f"{prefix}{self.what} is {shown}, past the limit of {allowed:,}",
            advice=f"to go on, use `with ctrlalg.limits({self.name}={needed}):`",
            limit=self.name,
            size=size,
            allowed=allowed,
        )


def overrides() -> dict[str, int]:
    """The limits that the user has changed in this thread."""
    return dict(_overrides.get())


@contextmanager
def overriding(values: Mapping[str, int]) -> Iterator[None]:
    token = _overrides.set({**_overrides.get(), **values})
    try:
        yield
    finally:
        _overrides.reset(token)


# Input and arithmetic.
ORDER = Limit("order", 5000, "the number of rows or columns of a matrix")
EXACT_ORDER = Limit("exact_order", 400, "the order of an equation solved in exact arithmetic")
SYMBOLIC_ORDER = Limit("symbolic_order", 16, "the order of an equation with parameters")
PARAMETERS = Limit("parameters", 32, "the number of parameters")
DEGREE = Limit("degree", 500, "the degree of a polynomial or power")
DIGITS = Limit("digits", 100_000, "the number of decimal digits of a number")
ALGEBRAIC_DEGREE = Limit("algebraic_degree", 256, "the degree of a number field")
NORM_DEGREE = Limit("norm_degree", 4096, "the product of the degrees of two number fields that are joined")
PRECISION = Limit("precision", 2**19, "the working precision in bits")
TERMS = Limit("terms", 100_000, "the number of terms of an expanded formula")
RESOLVENT_DEGREE = Limit("resolvent_degree", 1024, "the number of conjugates that an exact solution may have")
EXACT_FORM_KILOBYTES = Limit(
    "exact_form_kilobytes", 1500, "the estimated size in kilobytes of an exact form over a number field"
)
COMPLEX_ROOT_SIZE = Limit(
    "complex_root_size", 200_000, "the estimated work for SymPy to isolate a complex root"
)

# Exact linear equations.
KRONECKER_UNKNOWNS = Limit("kronecker_unknowns", 1600, "the number of unknowns of a Kronecker system")
SOLUTION_MEGABYTES = Limit("solution_megabytes", 4000, "the size in megabytes of an exact solution")
AFFINE_ENTRIES = Limit("affine_entries", 4_000_000, "the number of entries in a basis of all solutions")
CONTOUR_ORDER = Limit("contour_order", 40, "the order of an equation solved by contour integration")
MODULUS_BITS = Limit("modulus_bits", 1024, "the number of bits of a modulus")

# Solvent sets.
SOLVENTS = Limit("solvents", 250_000, "the number of candidate solvents to examine")
FAMILY_CANDIDATES = Limit(
    "family_candidates", 10_000_000, "the number of candidate families, weighted by their order"
)
PARAMETRIC_ORDER = Limit("parametric_order", 8, "the order of a linearization that has parameters")

# The certified method.
PROVED_POLES = Limit("proved_poles", 40, "the number of states up to which the poles are proved at any cost")
HANKEL_ORDER = Limit("hankel_order", 1200, "the number of states for the leading Hankel singular values")
MULTIPRECISION_ORDER = Limit(
    "multiprecision_order", 400, "the order of an equation that needs more than doubles"
)

# Synthesis.
SYNTHESIS_ORDER = Limit(
    "synthesis_order", 200, "the number of states of a generalized plant (doubled if it is sampled)"
)
PRECISE_SYNTHESIS_ORDER = Limit(
    "precise_synthesis_order", 40, "the number of states up to which synthesis searches beyond doubles"
)

# Iterations.
ITERATION_ORDER = Limit("iteration_order", 1000, "the order of a Newton step (n times the degree less one)")

# Regions, model files and certificates.
DESCRIPTOR_ORDER = Limit("descriptor_order", 1000, "the order of a pair (A, E) that needs more than doubles")
REGION_DEGREE = Limit("region_degree", 32, "the degree of a region's polynomial")
REGION_PARTS = Limit("region_parts", 32, "the number of intersected regions")
LMI_ORDER = Limit("lmi_order", 8, "the order of an LMI region")
RANGE_DEGREE = Limit("range_degree", 4000, "the degree of the polynomial that holds the ends of a range")
CONDITIONS_SIZE = Limit("conditions_size", 200_000, "the number of terms in a step to a stability condition")
MARGIN_ORDER = Limit(
    "margin_order", 150, "the order of a system whose margins or norm certificate need more than doubles"
)
DELAY_SAMPLES = Limit("delay_samples", 100_000, "the number of samples of a dead time")
DELAY_BANDS = Limit("delay_bands", 20_000, "the number of frequency bands for a margin of a delayed loop")
MARGIN_COEFFICIENTS = Limit(
    "margin_coefficients", 30_000_000, "the number of Bernstein coefficients tested for a margin over a box"
)
BOX_CELLS = Limit("box_cells", 2000, "the number of cells of a box that are tried")
BOX_COEFFICIENTS = Limit(
    "box_coefficients", 16_384, "the number of Bernstein coefficients on a cell of a box"
)
MODEL_BYTES = Limit("model_bytes", 2**26, "the size of a model file in bytes, unpacked")
SCRIPT_BYTES = Limit("script_bytes", 2**24, "the size of a MATLAB script in bytes")
SCRIPT_STEPS = Limit("script_steps", 4_000_000, "the work of evaluating a MATLAB script")
CERTIFICATE_ALLOWANCE = Limit("certificate_allowance", 1, "the multiple of the verifier's size limits")
