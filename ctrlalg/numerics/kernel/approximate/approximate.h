/* Approximate solvers. They propose; no proof depends on what they return. */

#ifndef CTRLALG_APPROXIMATE_H
#define CTRLALG_APPROXIMATE_H

#include "../arithmetic/arithmetic.h"

/* A Riccati equation with its inputs eliminated. G.at is NULL for a Lyapunov or Stein equation.
 *
 *     continuous:  A'X + X A - X G X + Q = 0        discrete:  A'X (I + G X)^-1 A - X + Q = 0
 */
typedef struct {
    bool discrete;
    Matrix A, G, Q;
} Hamiltonian;

/* ---- balancing.c ---- */

/* Exponents for which 2^-time D^-1 A D, 2^(-2 time) D^-1 G D^-1 and D Q D are balanced, with D = 2^states. */
typedef struct {
    int states[LARGEST];
    int time; /* It is even, so roots scale by powers of two as well. */
} Balance;

Balance balance(Hamiltonian equation);

/* ---- doubling.c ---- */

/* A guess at the stabilizing solution. Its `at` is NULL if the iteration does not converge. */
Matrix solve_by_doubling(Hamiltonian equation);

/* ---- smith.c ---- */

/* After this many squarings, a power that has not decayed belongs to a pole on the boundary in doubles. */
enum { MOST_SQUARINGS = 56 };

/* A solver for L(X) + C = 0, where L(X) is F'X + X F or F'X F - X. */
typedef struct {
    Matrix entry; /* In continuous time, the factor that takes C to the constant of a Stein equation. */
    Matrix powers[MOST_SQUARINGS];
    int count;
} Smith;

/* NULL unless F seems to be stable. */
const Smith *prepare_smith(Matrix F, bool discrete);
/* The result is exactly symmetric. */
Matrix solve_by_smith(const Smith *solver, Matrix C);

/* ---- factors.c ---- */

/* An upper triangular C with C'C near P. Its `at` is NULL unless P seems to be positive definite. */
Matrix cholesky(Matrix P);

typedef void Dgeev(char *, char *, int *, double *, int *, double *, double *, double *, int *, double *,
                   int *, double *, int *, int *);
/* LAPACK's routine, which the module takes from SciPy. */
extern Dgeev *dgeev;

/* M V is near V D. D is block diagonal, as in `eigenvalue`. */
typedef struct {
    Matrix V, D;
} Eigenvectors;

Eigenvectors eigenvectors(Matrix M);

/* ---- diagonal.c ---- */

/* Like `solve_by_smith`, from the eigenvectors of F. */
Matrix solve_by_eigenvectors(bool discrete, Eigenvectors basis, Matrix V_inverse, Matrix C);
/* Clear the entries of E between distant eigenvalues of D. Return a Z for which the similarity by I + Z does
 * about that to D + E. */
Matrix decouple(Matrix D, Matrix E);

#endif
