/* What the refinements of linear and Riccati equations share. */

#include "solvers.h"

enum { MOST_POOR_STEPS = 10 };
/* The deepest correction, relative to X. The balls have some 500 bits. */
#define DEEPEST 0x1p-400

LyapunovFunction try_lyapunov_function(bool discrete, Ball F, Matrix P) {
    Matrix factor = cholesky(P);
    if (!factor.at || !(frobenius(factor) < 0x1p100))
        return (LyapunovFunction){0};
    return check_lyapunov_function(discrete, F, factor);
}

Operator prepare_operator(bool discrete, Ball F) {
    const Smith *solver = prepare_smith(midpoint(F), discrete);
    if (!solver)
        return (Operator){0};
    LyapunovFunction function = try_lyapunov_function(discrete, F, solve_by_smith(solver, identity(F->rows)));
    return function.margin > 0 ? (Operator){solver, function} : (Operator){0};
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
