/* Smith's squared iteration (1968): X = C + M'C N + M'^2 C N^2 + ..., with the powers M^(2^k) kept. */

#include "approximate.h"

/* The trace is the sum of the eigenvalues. In discrete time, the factor 2 leaves room for rounding. */
bool may_be_stable(Matrix F, bool discrete) { return discrete ? fabs(trace(F)) < 2 * F.rows : trace(F) < 0; }

/* The lesser of the Frobenius norm and the largest row sum, which suits a sparse matrix better. */
static double spectral_size(Matrix M) {
    double largest = 0;
    for (int i = 0; i < M.rows; i++) {
        double sum = 0;
        for (int j = 0; j < M.columns; j++)
            sum += fabs(AT(M, i, j));
        largest = larger(largest, sum);
    }
    return smaller(largest, frobenius(M));
}

/* The geometric mean of the fastest and the slowest pole. */
double cayley_shift(Matrix F) {
    size_t start = mark();
    double shift = sqrt(spectral_size(F) / spectral_size(inverse(F)));
    release(start);
    return shift;
}

static void add_power(Smith *solver, Matrix M) {
    solver->powers[solver->count] = M;
    solver->sizes[solver->count++] = frobenius(M);
}

static Matrix last_power(const Smith *solver) { return solver->powers[solver->count - 1]; }

static double last_size(const Smith *solver) { return solver->sizes[solver->count - 1]; }

static void square_last(Smith *solver) {
    add_power(solver, times(last_power(solver), last_power(solver)));
}

Smith *prepare_smith(Matrix F, bool discrete, double shift) {
    Smith *solver = allocate(sizeof *solver);
    solver->entry.at = NULL;
    solver->count = 0;
    Matrix M = F;
    if (!discrete) {
        Matrix shifted_F = copy(F);
        add_to_diagonal(shifted_F, -shift);
        Matrix resolvent = inverse(shifted_F);
        solver->entry = multiple(sqrt(2 * shift), resolvent);
        M = multiple(2 * shift, resolvent);
        add_to_diagonal(M, 1);
    }
    add_power(solver, M);
    while (!(last_size(solver) * last_size(solver) < FULL_ACCURACY)) {
        bool may_decay = last_size(solver) < 0x1p200 && may_be_stable(last_power(solver), true);
        if (solver->count == MOST_SQUARINGS || !may_decay)
            return NULL;
        square_last(solver);
    }
    return solver;
}

/* Return X M for a symmetric X. Products skip the zeros of the left factor only. */
static Matrix symmetric_times(Matrix X, Matrix M) {
    int zeros = 0;
    for (int j = 0; j < M.columns; j++)
        zeros += AT(M, M.rows / 2, j) == 0;
    bool is_sparse = M.rows >= 32 && 4 * zeros > 3 * M.columns;
    return is_sparse ? transposed(transposed_times(M, X)) : times(X, M);
}

Matrix solve_by_smith(const Smith *solver, Matrix C, double accuracy) {
    Matrix X = zeros(C.rows, C.rows);
    size_t start = mark();
    if (solver->entry.at) {
        add_symmetric_product(X, solver->entry, symmetric_times(C, solver->entry));
    } else {
        assign(X, C);
        symmetrize(X);
    }
    for (int k = 0; k < solver->count && solver->sizes[k] * solver->sizes[k] >= accuracy; k++) {
        release(start);
        add_symmetric_product(X, solver->powers[k], symmetric_times(X, solver->powers[k]));
    }
    release(start);
    return X;
}

void match_powers(Smith *left, Smith *right) {
    Smith *quick = left->count < right->count ? left : right, *slow = quick == left ? right : left;
    while (quick->count < slow->count && last_size(quick) * slow->sizes[quick->count - 1] >= FULL_ACCURACY)
        square_last(quick);
}

Matrix solve_sylvester_by_smith(const Smith *left, const Smith *right, Matrix C) {
    Matrix X = left->entry.at ? transposed_times(left->entry, times(C, right->entry)) : copy(C);
    int count = fewest(left->count, right->count);
    for (int k = 0; k < count && left->sizes[k] * right->sizes[k] >= FULL_ACCURACY; k++) {
        size_t start = mark();
        Factor power = as_factor(left->powers[k], true);
        loops->add_product(X.at, &power, times(X, right->powers[k]).at, X.stride, ADD);
        release(start);
    }
    return X;
}
