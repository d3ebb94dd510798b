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
    Matrix G_left, G_right; /* G = G_left G_right', with one column for each input. */
} Hamiltonian;

/* ---- balancing.c ---- */

/* Exponents for which 2^-time D^-1 A D, 2^(-2 time) D^-1 G D^-1 and D Q D are balanced, with D = 2^states. */
typedef struct {
    int states[LARGEST];
    int time; /* It is even, so roots scale by powers of two as well. */
} Balance;

Balance balance(Hamiltonian equation);
/* The k with 1/8 <= size / 4^k < 1/2. A matrix with such a largest entry fills the top digit of its ball. */
int quarterings(double size);

/* ---- doubling.c ---- */

/* A guess at the stabilizing solution. Its `at` is NULL if the iteration does not converge. */
Matrix solve_by_doubling(Hamiltonian equation);

/* ---- smith.c ---- */

/* After this many squarings, a power that has not decayed belongs to a pole on the boundary in doubles. */
enum { MOST_SQUARINGS = 56 };

/* One side of L(X) = F'X + X G or F'X G - X. For a Lyapunov or Stein equation, both sides are F. */
typedef struct {
    Matrix entry; /* In continuous time, the factor that takes C to the constant of a Stein equation. */
    Matrix powers[MOST_SQUARINGS];
    double sizes[MOST_SQUARINGS]; /* The norms of the powers. The last is negligible. */
    int count;
} Smith;

/* False if its trace shows at once that F is not stable. */
bool may_be_stable(Matrix F, bool discrete);
/* The center of a Cayley transform that suits F, in continuous time. */
double cayley_shift(Matrix F);
/* NULL unless F seems to be stable. Both sides of an equation need the same shift. */
Smith *prepare_smith(Matrix F, bool discrete, double shift);
/* Solve L(X) + C = 0 with G = F, to about this relative accuracy. The result is exactly symmetric. */
Matrix solve_by_smith(const Smith *solver, Matrix C, double accuracy);
#define FULL_ACCURACY 0x1p-52
/* Give both sides as many powers as their equation needs. */
void match_powers(Smith *left, Smith *right);
Matrix solve_sylvester_by_smith(const Smith *left, const Smith *right, Matrix C);

/* ---- factors.c ---- */

/* An upper triangular C with C'C near P. Its `at` is NULL unless P seems to be positive definite. */
Matrix cholesky(Matrix P);

typedef void Dgeev(char *, char *, int *, double *, int *, double *, double *, double *, int *, double *,
                   int *, double *, int *, int *);
/* LAPACK's routine, which the module takes from SciPy. */
extern Dgeev *dgeev;

/* M V is near V D. D is block diagonal, as in `eigenvalue`. */
typedef struct {
    Matrix V, D, V_inverse;
} Modes;

/* The caller fills in the inverse, once it has settled on V. */
Modes eigenvectors(Matrix M);

/* ---- diagonal.c ---- */

/* Like `solve_sylvester_by_smith`, from the eigenvectors of F and of G. */
Matrix solve_by_eigenvectors(bool discrete, Modes left, Modes right, Matrix C);
/* Clear the entries of E between distant eigenvalues of D. Return a Z for which the similarity by I + Z does
 * about that to D + E. */
Matrix decouple(Matrix D, Matrix E);

#endif
