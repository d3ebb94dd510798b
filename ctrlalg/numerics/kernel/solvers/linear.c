/* Lyapunov and Stein equations L(X) + Q = 0.
 *
 * If a symmetric X~ has the residual N, the solution is X~ - L^-1(N). So it is within |L^-1| |N| of X~ in
 * the 2-norm, and so is each entry.
 */

#include "solvers.h"

/* A Lyapunov function is cheap and sharp. Without one, the eigenvectors may show L invertible. */
static void prepare_inverse(Linear *linear, bool must_be_stable) {
    const Equation *equation = &linear->equation;
    linear->operator = prepare_operator(equation->discrete, equation->A);
    if (linear->operator.solver) {
        linear->inverse_norm = lyapunov_bound(linear->operator.function, 0);
        return;
    }
    if (must_be_stable)
        decline("the matrix is not proved stable");
    Basis basis = linear->basis = find_basis(midpoint(equation->A), NULL);
    double E_norm = norm(enclose_rest(equation->A, &basis, 0x1p-60));
    linear->inverse_norm =
        separation_bound(equation->discrete, basis.D, E_norm, norm(basis.V), basis.inverse_norm);
    if (!(linear->inverse_norm < INFINITY))
        decline("the equation is not proved regular");
}

/* Set `change` near -L^-1(C). */
static void propose(Linear *linear, Matrix C) {
    size_t start = mark();
    if (linear->operator.solver) {
        assign(linear->change, solve_by_smith(linear->operator.solver, C));
    } else {
        Eigenvectors basis = {midpoint(linear->basis.V), linear->basis.D};
        assign(linear->change,
               solve_by_eigenvectors(linear->equation.discrete, basis, linear->basis.V_inverse, C));
    }
    keep_pattern(linear->change, &linear->equation.X_pattern);
    release(start);
}

static void evaluate(Linear *linear) {
    Equation *equation = &linear->equation;
    double tolerance = residual_tolerance(&linear->progress, linear->inverse_norm);
    double growth = 1 + norm(equation->A);
    load_equation(equation, growth * growth * norm(linear->X) + norm(equation->Q), tolerance);
    size_t start = mark();
    Ball XA = ball_product(linear->X, equation->A, tolerance / growth);
    Ball image = lyapunov_image(equation->discrete, equation->A, linear->X, XA, tolerance);
    Ball residual = ball_sum(image, equation->Q);
    linear->radius = multiply_up(linear->inverse_norm, norm(residual));
    assign(linear->residual, midpoint(residual));
    release(start);
}

void start_linear(Linear *linear, const Problem *problem) {
    Equation *equation = &linear->equation;
    Matrix Q = read_equation(equation, problem).Q;
    find_patterns(equation, false);
    load_equation(equation, 1, 0x1p-96);
    prepare_inverse(linear, problem->must_be_stable);
    linear->change = copy(Q);
    linear->residual = Q;
    propose(linear, Q);
    linear->progress = start_progress(linear->change);
    linear->X = point_near(linear->change);
    evaluate(linear);
}

void refine_linear(Linear *linear) {
    propose(linear, linear->residual);
    record_correction(&linear->progress, linear->change);
    linear->X = ball_with_radius(ball_sum(linear->X, point_near(linear->change)), 0);
    evaluate(linear);
}

static bool try_rounding(Problem *problem, const Linear *linear) {
    if (!may_decide(linear->X, linear->radius))
        return false;
    size_t start = mark();
    Matrix X = zeros(linear->X->rows, linear->X->rows);
    bool is_decided = round_solution(X, linear->X, linear->radius, &linear->equation.X_pattern);
    if (is_decided)
        write_solution(problem->X, &linear->equation, X);
    release(start);
    return is_decided;
}

void solve_linear(void *argument) {
    Problem *problem = argument;
    Linear linear;
    start_linear(&linear, problem);
    while (!try_rounding(problem, &linear))
        refine_linear(&linear);
    problem->proved = PROVED_SOLUTION;
}
