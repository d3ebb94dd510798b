/* What the refinements of linear and Riccati equations share. */

#include "solvers.h"

enum { MOST_POOR_STEPS = 10 };
/* The deepest correction, relative to X. The balls have some 500 bits. */
#define DEEPEST 0x1p-400

Operator prepare_operator(bool discrete, Ball F) {
    Operator result = {.solver = prepare_smith(midpoint(F), discrete)};
    Matrix P = solve_by_smith(result.solver, identity(F->rows));
    result.function = check_lyapunov_function(discrete, F, cholesky(P));
    if (!(result.function.margin > 0))
        decline("no Lyapunov function was found");
    return result;
}

Progress start_progress(Matrix X) {
    double size = frobenius(X) == 0 ? 1 : frobenius(X);
    return (Progress){size, size * DEEPEST, 0};
}

/* What is left after a correction is some 45 bits smaller, and the next one should gain as much. */
double residual_tolerance(const Progress *progress, double inverse_norm) {
    return 0x1p-92 * progress->size / inverse_norm;
}

void record_correction(Progress *progress, Matrix change) {
    double size = frobenius(change);
    if (!(size < progress->size / 64) && ++progress->poor_steps > MOST_POOR_STEPS)
        decline("the refinement does not converge");
    progress->size = larger(size, 0x1p-56 * progress->size);
    if (progress->size < progress->least_size)
        decline("an entry stays undecided");
}
