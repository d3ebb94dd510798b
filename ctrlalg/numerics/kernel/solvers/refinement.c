/* What the refinements of linear and Riccati equations share. */

#include "solvers.h"

enum { MOST_POOR_STEPS = 10 };
/* The deepest correction, relative to X. The balls have some 500 bits. */
#define DEEPEST 0x1p-400
/* From this order on, and with so many powers, Smith's iteration costs more than eigenvectors do. */
enum { SMALLEST_MODAL = 65, MANY_POWERS = 16 };
/* Eigenvectors with a larger inverse would slow the refinement. */
#define SKEWED 0x1p10

/* Check a matrix near to P. The margin is positive only if that succeeds. */
static LyapunovFunction try_lyapunov_function(bool discrete, Ball F, Matrix P) {
    Matrix factor = cholesky(P);
    if (!factor.at || !(frobenius(factor) < 0x1p100))
        return (LyapunovFunction){0};
    return check_lyapunov_function(discrete, F, factor);
}

/* What the iteration leaves out is the defect of the function, which only has to be well below 1. */
LyapunovFunction lyapunov_function_by_smith(bool discrete, Ball F, const Smith *solver) {
    size_t start = mark();
    Matrix P = solve_by_smith(solver, identity(F->rows), 0x1p-3);
    LyapunovFunction function = try_lyapunov_function(discrete, F, P);
    release(start);
    return function;
}

Matrix solve_roughly(bool discrete, const Operator *operator, Matrix C, double accuracy) {
    if (operator->solver)
        return solve_by_smith(operator->solver, C, accuracy);
    Matrix X = solve_by_eigenvectors(discrete, operator->modes, operator->modes, C);
    symmetrize(X);
    return X;
}

bool is_modal(const Pattern *A, int size) {
    for (int i = 0; i < size; i++) {
        int others = 0;
        for (int j = 0; j < size; j++)
            others += j != i && (has(A, i, j) || has(A, j, i));
        if (others > 1)
            return false;
    }
    return true;
}

Operator modal_operator(bool discrete, Ball F) {
    if (!dgeev)
        return (Operator){0};
    Operator operator = {.modes = eigenvectors(midpoint(F))};
    operator.modes.V_inverse = inverse(operator.modes.V);
    if (!(frobenius(operator.modes.V_inverse) < SKEWED))
        return (Operator){0};
    size_t start = mark();
    Matrix P = solve_roughly(discrete, &operator, identity(F->rows), FULL_ACCURACY);
    operator.function = try_lyapunov_function(discrete, F, P);
    release(start);
    return operator;
}

Operator prepare_operator(bool discrete, Ball F, bool may_use_modes) {
    Matrix mid = midpoint(F);
    if (!may_be_stable(mid, discrete))
        return (Operator){0};
    const Smith *solver = prepare_smith(mid, discrete, discrete ? 0 : cayley_shift(mid));
    if (!solver)
        return (Operator){0};
    if (may_use_modes && F->rows >= SMALLEST_MODAL && solver->count >= MANY_POWERS) {
        size_t start = mark();
        Operator modal = modal_operator(discrete, F);
        if (modal.function.margin > 0)
            return modal;
        release(start);
    }
    return (Operator){.solver = solver, .function = lyapunov_function_by_smith(discrete, F, solver)};
}

int normalize(Matrix X) {
    double largest = largest_entry(X);
    if (!(0x1p-200 < largest && largest < 0x1p200))
        return 0;
    int exponent = -2 * quarterings(largest);
    size_t start = mark();
    assign(X, multiple(power_of_two(exponent), X));
    release(start);
    return exponent;
}

Ball take_step(Ball *X, Matrix change) {
    Ball step = point_near(change), sum = ball_sum(*X, step);
    *X = ball_with_radius(sum, 0);
    return ball_with_radius(step, sum->radius);
}

Progress start_progress(Matrix X) {
    double size = frobenius(X) == 0 ? 1 : frobenius(X);
    return (Progress){size, size * DEEPEST, 0};
}

/* What is left after a correction is some 45 bits smaller, and the next one should gain as much. */
double residual_tolerance(const Progress *progress, double inverse_norm) {
    return 0x1p-92 * progress->size / inverse_norm;
}

int bits_needed(double terms, double tolerance) { return exponent_of(terms) - exponent_of(tolerance) + 4; }

int bits_to_load(int needed) { return fewest(most(needed + 64, 128), 26 * DIGIT_BITS); }

double step_accuracy(Ball residual) {
    if (!(residual->radius < residual->mid_norm))
        return 1;
    return larger(residual->radius / residual->mid_norm, FULL_ACCURACY);
}

void record_correction(Progress *progress, Matrix change) {
    double size = frobenius(change);
    if (!(size < progress->size / 64) && ++progress->poor_steps > MOST_POOR_STEPS)
        decline("the refinement does not converge");
    progress->size = larger(size, 0x1p-56 * progress->size);
    if (progress->size < progress->least_size)
        decline("an entry stays undecided");
}
