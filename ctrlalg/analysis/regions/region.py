"""Open regions of the complex plane."""

from __future__ import annotations

from collections.abc import Iterable

from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.gaussian_rationals import is_gaussian
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.analysis.regions.inequality import Form, Inequality, curves_of, forms_of, rational_inequality
from ctrlalg.analysis.regions.sides import side_of
from ctrlalg.analysis.regions.text import read_terms
from ctrlalg.reading.checks import check_shape, check_square, hermitian
from ctrlalg.reading.matrices import read_matrix, read_scalar
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.polynomials import read_fraction
from ctrlalg.reading.types import MatrixLike, PolynomialLike, Reading, ScalarLike
from ctrlalg.runtime.limits import LMI_ORDER, REGION_DEGREE, REGION_PARTS


class Region:
    """An open set of the complex plane, given by strict inequalities.

    Make one with the class methods, and intersect them with ``&``. A point is on the boundary if it
    reverses none of the inequalities and makes at least one an equality. Every constructor takes
    ``floats=``, and reads numbers as the solvers do. ``z in region`` is exact.

    See Also
    --------
    stability : Count the poles in a region.
    certify : Prove that all poles are in it, with a report.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> region = ca.Region.half_plane(-0.5) & ca.Region.damping(0.6)
    >>> region
    Region.parse('Re z < -0.5 & damping(0.6)')
    >>> ca.stability(np.array([[-3.0, 3.0], [-3.0, -3.0]]), region).stable
    True
    >>> -3 + 3j in region, -3 + 4j in region
    (True, False)
    """

    __slots__ = ("_inequalities",)

    def __init__(self, parts: Iterable[Inequality]) -> None:
        self._inequalities = tuple(dict.fromkeys(parts))
        if not self._inequalities or not all(
            isinstance(inequality, Inequality) for inequality in self._inequalities
        ):
            raise ControlArgument("make a Region with Region.half_plane, Region.disk, Region.parse, ...")
        REGION_PARTS.check(len(self._inequalities))

    @classmethod
    def half_plane(cls, alpha: ScalarLike = 0, *, floats: Reading = "auto") -> Region:
        """Make the half plane ``Re z < alpha``.

        Parameters
        ----------
        alpha : float, optional
            The real part of the boundary. The default gives the left half plane.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The continuous-time poles that decay faster than exp(alpha t).

        Raises
        ------
        ControlArgument
            If alpha is not a real number.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> -2 + 5j in ca.Region.half_plane(-1)
        True
        """
        return cls([Inequality("left_of", (_real(alpha, "alpha", floats),))])

    @classmethod
    def disk(cls, center: ScalarLike = 0, radius: ScalarLike = 1, *, floats: Reading = "auto") -> Region:
        """Make the disk ``|z - center| < radius``. The default is the unit disk.

        Parameters
        ----------
        center : complex, optional
            The center.
        radius : float, optional
            The radius.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The open disk.

        Raises
        ------
        ControlArgument
            If the radius is not positive.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> 0.6 + 0.8j in ca.Region.disk()
        False
        """
        r = _real(radius, "radius", floats)
        if _sign(r) <= 0:
            raise ControlArgument(f"radius must be positive, not {radius}")
        return cls([Inequality("disk", (_number(center, "center", floats), r))])

    @classmethod
    def damping(cls, zeta: ScalarLike, *, floats: Reading = "auto") -> Region:
        """Make the sector ``-Re z > zeta |z|``.

        Parameters
        ----------
        zeta : float
            The damping ratio on the boundary, with 0 <= zeta < 1.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The continuous-time poles whose damping ratio is above zeta.

        Raises
        ------
        ControlArgument
            If zeta is outside that range.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> -1 + 1j in ca.Region.damping(0.7)
        True
        """
        value = _damping_ratio(zeta, floats)
        if not _sign(value):
            return cls.half_plane()
        if value.field is QQ:
            return cls([Inequality("damping", (value,))])
        return cls([Inequality("damping_squared", ((value @ value).simplified(),))])

    @classmethod
    def discrete_damping(cls, zeta: ScalarLike, *, floats: Reading = "auto") -> Region:
        """Make the inside of the spiral ``|z| = exp(-zeta |arg z| / sqrt(1 - zeta^2))``.

        Parameters
        ----------
        zeta : float
            The damping ratio on the boundary, with 0 <= zeta < 1.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The sampled poles z for which log z has a damping ratio above zeta, and z = 0.

        Raises
        ------
        ControlArgument
            If zeta is outside that range.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> region = ca.Region.discrete_damping(0.5)
        >>> 0.9 in region, -0.9 in region
        (True, False)
        """
        value = _damping_ratio(zeta, floats)
        return cls([Inequality("discrete_damping", (value,))]) if _sign(value) else cls.disk()

    @classmethod
    def strip(cls, low: ScalarLike, high: ScalarLike, *, floats: Reading = "auto") -> Region:
        """Make the vertical strip ``low < Re z < high``.

        Parameters
        ----------
        low, high : float
            The real parts of the two boundaries.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The open strip.

        Raises
        ------
        ControlArgument
            If low is not less than high.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> -20 in ca.Region.strip(-10, -1)
        False
        """
        left, right = _real(low, "low", floats), _real(high, "high", floats)
        if _sign(right - left) <= 0:
            raise ControlArgument(f"low must be less than high, but they are {low} and {high}")
        return cls([Inequality("right_of", (left,)), Inequality("left_of", (right,))])

    @classmethod
    def from_k(
        cls, k: PolynomialLike, denominator: PolynomialLike = 1, *, floats: Reading = "auto"
    ) -> Region:
        """Make the region ``Re k(z) < 0`` of a polynomial or rational function k.

        Parameters
        ----------
        k : sequence of complex, or sympy.Expr
            Coefficients, highest power first, or a SymPy polynomial or rational function.
        denominator : sequence of complex, or sympy.Expr, optional
            A polynomial that divides k, given in the same way.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The poles of k are on its boundary.

        Raises
        ------
        ControlArgument
            If k is constant, or the denominator is zero.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> 0.5 in ca.Region.from_k([1, -1], [1, 1])  # The unit disk.
        True
        """
        a, b = read_fraction(k, "k", floats)  # The function is (a/b) / (c/d).
        c, d = read_fraction(denominator, "denominator", floats)
        if not c:
            raise ControlArgument("the denominator of k is zero")
        REGION_DEGREE.check(max(a.degree + d.degree, b.degree + c.degree))
        field = common_field([a.field, c.field])
        p, q = a.over(field) * d, b.over(field) * c
        shared = p.gcd(q)
        p, q = p // shared, q // shared
        if max(p.degree, q.degree) < 1:
            raise ControlArgument("k must not be constant; give its coefficients from the highest power down")
        return cls([Inequality("k", (_row(p), _row(q)))])

    @classmethod
    def from_hermitian(cls, c: MatrixLike, *, floats: Reading = "auto") -> Region:
        """Make the region where the sum of ``c[i][j] conj(z)^i z^j`` is positive.

        Parameters
        ----------
        c : array_like
            A Hermitian matrix.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            The points where that real function of z is positive.

        Raises
        ------
        ControlArgument
            If c is not Hermitian, or the sum does not depend on z.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> 0.5 in ca.Region.from_hermitian([[1, 0], [0, -1]])  # 1 - |z|^2 > 0
        True
        """
        operand = read_matrix(c, "c", floats)
        REGION_DEGREE.check(check_square(operand, "c") - 1)
        matrix = _numeric(hermitian(operand, "c", operand.shape[0]), "c")
        if all(powers == (0, 0) for powers in Form(matrix).blocks):
            raise ControlArgument("c must give a polynomial that depends on z")
        return cls([Inequality("hermitian", (matrix,))])

    @classmethod
    def from_lmi(cls, L: MatrixLike, M: MatrixLike, *, floats: Reading = "auto") -> Region:
        """Make the LMI region where ``L + M z + M' conj(z)`` is negative definite (Chilali and Gahinet).

        Parameters
        ----------
        L : (p, p) array_like
            A Hermitian matrix.
        M : (p, p) array_like
            A matrix that is not zero.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        Region
            A convex set.

        Raises
        ------
        ControlArgument
            If L is not Hermitian, M is zero, or the sum is singular for every z.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> -2 in ca.Region.from_lmi([[2]], [[1]])  # 2 + 2 Re z < 0
        True
        """
        L, M = read_matrix(L, "L", floats), read_matrix(M, "M", floats)
        order = check_square(L, "L")
        LMI_ORDER.check(order)
        check_shape(M, "M", order, order)
        if M.exact.is_zero:
            raise ControlArgument("M must not be zero: the inequality would not depend on z")
        inequality = Inequality("lmi", (_numeric(hermitian(L, "L", order), "L"), _numeric(M, "M")))
        if inequality.forms[-1].c.is_zero:
            raise ControlArgument(
                "L + M z + M' conj(z) is singular for every z, so the region is empty; remove rows and "
                "columns that are zero in both L and M"
            )
        return cls([inequality])

    @classmethod
    def parse(cls, text: str) -> Region:
        """Read a region from its short text form, which ``str(region)`` gives back.

        Parameters
        ----------
        text : str
            Such as ``"Re z < -0.5 & damping(0.6)"`` or ``"disk:0,0.9"``. Nothing in it is evaluated.

        Returns
        -------
        Region
            The intersection of the terms.

        Raises
        ------
        ControlArgument
            If the text is not of that form.

        Examples
        --------
        >>> import ctrlalg as ca
        >>> ca.Region.parse("disk:0,0.9") == ca.Region.disk(0, 0.9)
        True
        """
        inequalities: list[Inequality] = []
        for name, arguments in read_terms(text):
            try:
                if name in ("right_of", "damping_squared"):  # They have no constructor of their own.
                    value = _real(str(arguments[0]), "the bound", "auto")
                    if name == "damping_squared" and not 0 < value[0, 0] < 1:
                        raise ControlArgument("zeta must be between 0 and 1")
                    inequalities.append(rational_inequality(name, value[0, 0]))
                else:
                    inequalities += inequalities_of(getattr(cls, name)(*arguments))
            except (ControlArgument, ControlDimension) as error:
                raise ControlArgument(f"in the region {text[:80]!r}: {error}") from None
        return cls(inequalities)

    def __and__(self, other: Region | str) -> Region:
        other = Region.parse(other) if isinstance(other, str) else other
        return (
            Region(self._inequalities + other._inequalities) if isinstance(other, Region) else NotImplemented
        )

    def __rand__(self, other: str) -> Region:
        return Region.parse(other) & self if isinstance(other, str) else NotImplemented

    def __contains__(self, z: ScalarLike) -> bool:
        point = _number(z, "z", "auto")
        if point.field.symbols or any(inequality.field.symbols for inequality in self._inequalities):
            return all(_is_positive(form, point) for form in forms_of(self._inequalities))
        [(root, _)] = point.charpoly().roots()
        return side_of(root, curves_of(self._inequalities)) > 0

    def __eq__(self, other: object) -> bool:
        """Whether the two are given by the same inequalities."""
        return isinstance(other, Region) and set(self._inequalities) == set(other._inequalities)

    def __hash__(self) -> int:
        return hash(frozenset(self._inequalities))

    def __reduce__(self) -> tuple[type[Region], tuple[tuple[Inequality, ...]]]:
        return Region, (self._inequalities,)

    def __str__(self) -> str:
        return " & ".join(map(str, self._inequalities))

    def __repr__(self) -> str:
        readable = all(is_gaussian(M) for inequality in self._inequalities for M in inequality.data)
        return f"Region.parse({str(self)!r})" if readable else f"<Region {self}>"


def inequalities_of(region: Region) -> tuple[Inequality, ...]:
    """The inequalities that all hold exactly inside the region."""
    return region._inequalities


def read_region(region: Region | str | None, discrete: bool | None) -> Region:
    """A region, its text form, or None for the default of the timebase."""
    if region is None:
        return Region.disk() if discrete else Region.half_plane()
    if isinstance(region, str):
        return Region.parse(region)
    if not isinstance(region, Region):
        raise ControlArgument(
            f"region must be a Region or a text such as 'disk(0, 1)', not {type(region).__name__}"
        )
    return region


def _numeric(M: Operand, name: str) -> Matrix:
    if parameters := [x for x in M.exact.field.symbols if not x.is_number]:
        raise ControlArgument(f"{name} must be numeric, but depends on {parameters[0]}")
    return M.exact.simplified()


def _number(value: ScalarLike, name: str, floats: Reading) -> Matrix:
    return _numeric(Exact(read_scalar(value, name, floats)), name)


def _real(value: ScalarLike, name: str, floats: Reading) -> Matrix:
    number = _number(value, name, floats)
    if not number.is_real:
        raise ControlArgument(f"{name} must be real, not {value}")
    return number


def _damping_ratio(zeta: ScalarLike, floats: Reading) -> Matrix:
    value = _real(zeta, "zeta", floats)
    if _sign(value) < 0 or _sign(value.shifted(-1)) >= 0:
        raise ControlArgument(f"zeta must be at least 0 and less than 1, not {zeta}")
    return value


def _sign(number: Matrix) -> int:
    with comparing_values(bool(number.field.symbols)):
        return number.field.sign(number[0, 0])


def _is_positive(form: Form, point: Matrix) -> bool:
    powers = Matrix.block([[point**k] for k in range(form.c.shape[0])])
    return _sign(powers.H @ form.c @ powers) > 0


def _row(p: Poly) -> Matrix:
    return Matrix.from_rows(p.field, [p.coefficients[::-1]]).simplified()
