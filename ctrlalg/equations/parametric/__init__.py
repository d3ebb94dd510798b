"""Every solvent of a small equation with parameters, as formulas.

The method is that of `ctrlalg.equations.solvents`: list the invariant subspaces of a matrix M, and keep
the graphs. Here the eigenvalues of M are formulas, and every step that needs something not to vanish
notes it. Wherever none of these conditions vanishes, M has the same Jordan structure. Its invariant
subspaces then move continuously with the parameters, so one that is never a graph stays none, and a
formula that is defined is a solvent. Hence the set is complete there.

tower       exact arithmetic with roots of polynomials in the parameters, and the conditions
radicals    the roots of one polynomial, in radicals where its form allows
spectrum    the eigenvalues and Jordan chains of M, and the solvent of a choice among them
results     isolated solvents and families
search      the set, from a `GraphProblem`
"""
