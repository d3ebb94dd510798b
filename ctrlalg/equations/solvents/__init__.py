"""Every solvent (solution) of a Riccati or matrix polynomial equation, with a proof that none is missing.

The method
----------
The stabilizing solution of a Riccati equation comes from the stable eigenvectors of the Hamiltonian
matrix. All other solvents come from other eigenvectors in the same way. Each equation has a matrix
M, and each solvent is ``X = bottom V (top V)^-1`` for a basis V of an invariant subspace of M. Here
`top` and `bottom` mostly take the upper and the lower rows, and `ends` stacks the two. So the
search lists the invariant subspaces, and keeps the **graphs**: those with an invertible ``top V``.

root
    An eigenvalue of M. It is **derogatory** if it has several Jordan blocks.
root group
    A root with its complex conjugate, if X must be real, and with its **mirror image** (-s, or 1/z
    in discrete time), if X must be symmetric. What X takes from one fixes what it takes from all.
part
    What a subspace takes from the generalized eigenspaces of one root group. Its dimension is called
    its **rank**. A part is **rigid** if no other has the same ranks, and **moving** otherwise.
choice
    One part for each root group. If all are rigid, it gives one isolated solvent or none. With a
    moving part it gives a family of solvents or none.
stratum
    A smooth set of moving parts of one type, such as all lines in a plane of eigenvectors.
chart
    A basis whose entries are polynomials in free parameters, such as (1, t) for these lines. It
    misses a few members, here (0, 1), so a stratum has several charts, each named by its **centre**.
ball
    A midpoint with a proved radius. Balls show that a top is invertible. That it is singular takes
    an exact proof.

An example
----------
For X^2 = B the matrix is M = [[0, I], [B, 0]]. With B = diag(1, 4) its roots are -2, -1, 1 and 2,
and there are six choices of two. The eigenvectors of -1 and 1 have the same top (1, 0), so that
choice is no graph, and neither is -2 with 2. Four isolated solvents remain.

>>> import ctrlalg as ca
>>> len(ca.matrix_roots([[1, 0], [0, 4]]))
4

With B = I the roots -1 and 1 each have a plane of eigenvectors. A whole plane is rigid, and gives -I
or I. One line from each plane can move, which gives the reflections: a family with two parameters.

>>> solvents = ca.matrix_roots([[1, 0], [0, 1]])
>>> len(solvents.isolated), solvents.dimension
(2, 2)

The files
---------
problems/                     M, top and bottom for each kind of equation
subspaces/                    roots, parts, choices, strata, charts, and the proofs of a singular top
search, graph_check           the choices of one problem, and which of them hold solvents
isolated, isolated_formulas   the isolated solvents, and balls around them
families, family_formulas     the families, and their formulas in SymPy
principal                     the principal root of a matrix, which needs no search
membership                    the choice that a given matrix belongs to
all_solvents, real_solvents   what stands behind a `SolventSet`; the second for real X and complex data
counting, deferred            the size of a huge set, known before any eigenvalue is computed
"""
