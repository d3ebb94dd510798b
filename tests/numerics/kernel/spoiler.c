/* Stands between the solvers and what they call: it spoils proposals, and keeps the claims made to rounding.
 *
 * build.py compiles the solvers so that each NAME in its list HOOKED calls hooked_NAME.
 */

#include <stdlib.h>

#include "solvers/solvers.h"

#define EXPORTED __attribute__((visibility("default")))

enum { MOST_CLAIMS = 12 };

/* Set by the tests. With all zeros, the hooks change nothing. */
EXPORTED struct {
    double solutions, eigenvalues, eigenvectors, factors; /* The relative error of each kind of proposal. */
    bool is_unsymmetric;
    bool is_uniform; /* All entries err alike. That leaves the least residual, so the bounds are tight. */
    char watched; /* 'X', 'K' or 'R'. That rounding never decides, so the refinement goes on. */
    uint32_t seed;
    int claim_count;
} spoiler;

/* Each says that every entry of the true matrix is within its radius. */
EXPORTED BallData claims[MOST_CLAIMS];

/* Between 1/2 and 1 in size, with either sign. */
static double noise(void) {
    if (spoiler.is_uniform)
        return 1;
    spoiler.seed = spoiler.seed * 1664525 + 1013904223;
    double uniform = spoiler.seed * 0x1p-32 - 0.5;
    return uniform + copysign(0.5, uniform);
}

static Matrix spoiled(Matrix M, double error) {
    for (int i = 0; M.at && error != 0 && i < M.rows; i++)
        for (int j = 0; j < M.columns; j++)
            AT(M, i, j) *= 1 + error * noise();
    return M;
}

static Matrix spoiled_solution(Matrix X) {
    spoiled(X, spoiler.solutions);
    if (X.at && spoiler.solutions != 0 && !spoiler.is_unsymmetric)
        symmetrize(X);
    return X;
}

Matrix hooked_solve_by_doubling(Hamiltonian equation) { return spoiled_solution(solve_by_doubling(equation)); }

Matrix hooked_solve_by_smith(const Smith *solver, Matrix C, double accuracy) {
    return spoiled_solution(solve_by_smith(solver, C, accuracy));
}

Matrix hooked_solve_sylvester_by_smith(const Smith *left, const Smith *right, Matrix C) {
    return spoiled(solve_sylvester_by_smith(left, right, C), spoiler.solutions);
}

Matrix hooked_solve_by_eigenvectors(bool discrete, Modes left, Modes right, Matrix C) {
    return spoiled(solve_by_eigenvectors(discrete, left, right, C), spoiler.solutions);
}

Matrix hooked_cholesky(Matrix P) { return spoiled(cholesky(P), spoiler.factors); }

Modes hooked_eigenvectors(Matrix M) {
    Modes found = eigenvectors(M);
    spoiled(found.V, spoiler.eigenvectors);
    double factor = 1;
    for (int i = 0; i < M.rows; i++) {
        if (eigenvalue(found.D, i).imaginary >= 0) /* The two rows of a pair keep one factor. */
            factor = 1 + spoiler.eigenvalues * noise();
        for (int j = 0; j < M.rows; j++)
            AT(found.D, i, j) *= factor;
    }
    return found;
}

static bool is_kept(char kind, Ball M, double radius) {
    if (spoiler.watched != kind)
        return false;
    BallData *claim = &claims[spoiler.claim_count++];
    size_t bytes = sizeof(double) * M->count * padded_size(M->rows, M->columns);
    free(claim->digits);
    *claim = *M;
    claim->digits = malloc(bytes + 1);
    if (bytes)
        memcpy(claim->digits, M->digits, bytes);
    claim->radius = add_up(M->radius, radius);
    if (spoiler.claim_count == MOST_CLAIMS)
        decline("enough claims are kept");
    return true;
}

bool hooked_round_solution(Matrix rounded, Ball X, double radius, const Pattern *pattern, int lowered) {
    return !is_kept('X', X, radius) && round_solution(rounded, X, radius, pattern, lowered);
}

bool hooked_round_general(Matrix rounded, Ball X, double radius, const Pattern *mask, int lowered,
                          Units units) {
    return !is_kept('X', X, radius) && round_general(rounded, X, radius, mask, lowered, units);
}

bool hooked_round_gain(Matrix rounded, Ball K, double radius, const Pattern *pattern, Matrix X) {
    return !is_kept('K', K, radius) && round_gain(rounded, K, radius, pattern, X);
}

bool hooked_round_factor(Matrix rounded, Ball R, double radius, const Pattern *pattern) {
    return !is_kept('R', R, radius) && round_factor(rounded, R, radius, pattern);
}
