/* Lyapunov and Stein equations L(X) + Q = 0 of a stable matrix.
 *
 * If a symmetric X~ has the residual N, the solution is X~ - L^-1(N). So each of its entries is within
 * |L^-1| |N| of that of X~.
 */

#include "solvers.h"

/* The ball of a 2-norm radius bounds each entry, which is all that rounding uses. */
void solve_linear(void *argument) {
    Problem *problem = argument;
    Equation equation;
    Hamiltonian approximate = read_equation(&equation, problem);
    find_patterns(&equation, false);
    load_equation(&equation, 1, 0x1p-96);
    Operator operator = prepare_operator(equation.discrete, equation.A);
    double inverse_norm = lyapunov_bound(operator.function, 0), A_norm = norm(equation.A);

    Matrix change = solve_by_smith(operator.solver, approximate.Q), rounded = copy(change);
    keep_pattern(change, &equation.X_pattern);
    Progress progress = start_progress(change);
    Ball X = point_near(change);
    for (;;) {
        double tolerance = residual_tolerance(&progress, inverse_norm);
        load_equation(&equation, (1 + A_norm) * (1 + A_norm) * norm(X) + norm(equation.Q), tolerance);
        size_t start = mark();
        Ball XA = ball_product(X, equation.A, tolerance / (1 + A_norm));
        Ball residual = ball_sum(lyapunov_image(equation.discrete, equation.A, X, XA, tolerance), equation.Q);
        double radius = multiply_up(inverse_norm, norm(residual));
        bool is_promising = radius <= 0x1p-56 * norm(X) || X->count == 0;
        if (is_promising && round_solution(rounded, ball_with_radius(X, radius), &equation.X_pattern))
            break;
        assign(change, solve_by_smith(operator.solver, midpoint(residual)));
        release(start);
        keep_pattern(change, &equation.X_pattern);
        record_correction(&progress, change);
        X = ball_with_radius(ball_sum(X, point_near(change)), 0);
    }
    write_solution(problem->X, &equation, rounded);
    problem->proved = PROVED_SOLUTION;
}
