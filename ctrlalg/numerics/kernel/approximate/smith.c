/* Smith's squared iteration (1968): X = C + M'C M + M'^2 C M^2 + ..., with the powers M^(2^k) kept. */

#include "approximate.h"

const Smith *prepare_smith(Matrix F, bool discrete) {
    Smith *solver = allocate(sizeof *solver);
    solver->entry.at = NULL;
    Matrix M = F;
    if (!discrete) {
        /* A Cayley transform, around the geometric mean of the fastest and the slowest pole. */
        double shift = sqrt(frobenius(F) / frobenius(inverse(F)));
        Matrix shifted_F = copy(F);
        add_to_diagonal(shifted_F, -shift);
        Matrix resolvent = inverse(shifted_F);
        solver->entry = multiple(sqrt(2 * shift), resolvent);
        M = multiple(2 * shift, resolvent);
        add_to_diagonal(M, 1);
    }
    for (solver->count = 0; solver->count < MOST_SQUARINGS; solver->count++) {
        double size = frobenius(M);
        if (size < 0x1p-26)
            return solver;
        if (!(size < 0x1p200))
            break;
        solver->powers[solver->count] = M;
        M = times(M, M);
    }
    return NULL;
}

Matrix solve_by_smith(const Smith *solver, Matrix C) {
    Matrix X = solver->entry.at ? transposed_times(solver->entry, times(C, solver->entry)) : copy(C);
    for (int k = 0; k < solver->count; k++) {
        size_t start = mark();
        Factor left = as_factor(solver->powers[k], true);
        loops->add_product(X.at, &left, times(X, solver->powers[k]).at, X.stride);
        release(start);
    }
    symmetrize(X);
    return X;
}
