/* The theorems that confirm an approximation. |M| is the 2-norm, which `norm` bounds. */

#ifndef CTRLALG_THEOREMS_H
#define CTRLALG_THEOREMS_H

#include "../arithmetic/arithmetic.h"

/* ---- neumann.c ---- */

/* An upper bound of |M^-1| for every member, or infinity. `guess` is near the inverse. */
double inverse_bound(Ball M, Matrix guess);
/* A ball that holds M^-1 C, given that bound. Its radius is about `tolerance`, if the data allow that. */
Ball enclose_quotient(Ball M, Matrix guess, double bound, Ball C, double tolerance);

/* ---- lyapunov.c ---- */

/* Decline unless the point X is exactly symmetric. L(X) and the bounds of L^-1 hold only for such an X. */
void require_symmetric(Ball X);
/* L(X) is F'X + X F, or F'X F - X in discrete time. XF holds X F, and X is symmetric. */
Ball lyapunov_image(bool discrete, Ball F, Ball X, Ball XF, double tolerance);

/* There is a P >= 0 with |P| <= P_norm and -L(P) >= margin I, for every member of some F with that norm. */
typedef struct {
    bool discrete;
    double F_norm, P_norm, margin;
} LyapunovFunction;

/* Check P = C'C. The margin is positive only if that succeeds. */
LyapunovFunction check_lyapunov_function(bool discrete, Ball F, Matrix C);
/* A bound of |L^-1| for all matrices within `distance` of F, which are then stable; or infinity. */
double lyapunov_bound(LyapunovFunction function, double distance);
/* A bound, in the 2-norm, of the inverse of F'X + X G or F'X G - X, from functions for F and G; or
 * infinity. */
double sylvester_bound(LyapunovFunction left, LyapunovFunction right);

/* ---- separation.c ---- */

/* V^-1 F V = D + E for some V, with |E| <= E_norm and |V| |V^-1| <= condition. D is as in `eigenvalue`. */
typedef struct {
    Matrix D;
    double E_norm, condition;
} NearDiagonal;

/* A bound, in the Frobenius norm, of the inverse of F'X + X G or F'X G - X; or infinity. */
double separation_bound(bool discrete, NearDiagonal F, NearDiagonal G);

/* ---- kantorovich.c ---- */

/* Upper bounds of norms, at an approximate X and K. The letters are those of kantorovich.c. */
typedef struct {
    double N, W, B, M, H_inverse;
    double drift; /* The distance of F from the matrix of the Lyapunov function. */
} Residuals;

/* Bounds of the errors of X and K in the 2-norm, and of the drift of the true closed loop. */
typedef struct {
    double solution, gain, drift;
} Radii;

bool kantorovich(Residuals at, LyapunovFunction function, Radii *radii);

/* ---- gershgorin.c ---- */

/* Whether the eigenvalues of D + E, for every member of E, match `poles` one to one within what
 * docs/proofs.md promises, and `poles` are stable. D is as in `eigenvalue`. The claim is only for the
 * members that have at least `at_zero` eigenvalues at 0. */
bool gershgorin(bool discrete, Matrix D, Ball E, int at_zero, Pole *poles);

/* ---- cholesky.c ---- */

/* A lower bound of the eigenvalues of W, or no positive number, from bounds of |Y'W Y - I| and |Y|. */
double least_eigenvalue(double defect, double Y_norm);
/* A bound of the error of each entry of the upper triangular point C as the factor of W, or infinity. */
double factor_radius(Ball C, double residual, double least);
/* Where the factor of a definite matrix with this pattern may be nonzero. */
Pattern factor_pattern(const Pattern *W, int size);

/* ---- zeros.c ---- */

/* Enlarge X until it holds `left` X and X `right`, or in discrete time `left` X `right`. */
void close_linear(bool discrete, Pattern *X, const Pattern *left, const Pattern *right);

/* The patterns of an equation. Q and R are symmetric. A linear equation has no inputs. */
typedef struct {
    bool discrete;
    int states, inputs;
    Pattern A, B, Q, R, S;
} Sparsity;

/* Enlarge X and K until they are closed in the sense of zeros.c. */
void close_patterns(const Sparsity *data, Pattern *X, Pattern *K);

/* ---- poles_at_zero.c ---- */

/* A lower bound of the number of closed-loop poles at 0. */
int poles_at_zero(const Sparsity *data);

#endif
