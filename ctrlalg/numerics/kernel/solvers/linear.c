/* Lyapunov and Stein equations L(X) + Q = 0.
 *
 * If a symmetric X~ has the residual N, the solution is X~ - L^-1(N). So it is within |L^-1| |N| of X~ in
 * the 2-norm, and so is each entry.
 */

#include "solvers.h"

/* Up to this order, Smith's iteration costs less than a call of LAPACK. */
enum { FEW_STATES = 8 };
/* Eigenvectors with a larger inverse would slow the refinement. */
#define SKEWED 0x1p8

/* Whether each state is coupled to one other at most. */
static bool is_modal(const Pattern *A, int size) {
    Pattern mirror = pattern_transposed(A, size);
    for (int i = 0; i < size; i++) {
        uint64_t others = (A->row[i] | mirror.row[i]) & ~((uint64_t)1 << i);
        if (others & (others - 1))
            return false;
    }
    return true;
}

/* A modal form has cheap eigenvectors, and often so little damping that Smith's iteration is long. */
static bool prepare_modal_form(Linear *linear) {
    const Equation *equation = &linear->equation;
    int size = equation->states;
    if (size <= FEW_STATES || !dgeev || !is_modal(&equation->sparsity.A, size))
        return false;
    linear->solver = NULL;
    linear->modes = eigenvectors(midpoint(equation->A));
    linear->V_inverse = inverse(linear->modes.V);
    if (!(frobenius(linear->V_inverse) < SKEWED))
        return false;
    Matrix P = solve_by_eigenvectors(equation->discrete, linear->modes, linear->V_inverse, identity(size));
    linear->inverse_norm = lyapunov_bound(try_lyapunov_function(equation->discrete, equation->A, P), 0);
    return linear->inverse_norm < INFINITY;
}

/* A Lyapunov function is cheap and sharp. Without one, the eigenvectors may show L invertible. */
static void prepare_inverse(Linear *linear, bool must_be_stable) {
    const Equation *equation = &linear->equation;
    if (prepare_modal_form(linear))
        return;
    Operator operator = prepare_operator(equation->discrete, equation->A);
    linear->solver = operator.solver;
    if (linear->solver) {
        linear->inverse_norm = lyapunov_bound(operator.function, 0);
        return;
    }
    if (must_be_stable)
        decline("the matrix is not proved stable");
    Basis basis = find_basis(midpoint(equation->A), NULL);
    linear->modes = (Eigenvectors){midpoint(basis.V), basis.D};
    linear->V_inverse = basis.V_inverse;
    double E_norm = norm(enclose_rest(equation->A, &basis, 0x1p-60));
    linear->inverse_norm =
        separation_bound(equation->discrete, basis.D, E_norm, norm(basis.V), basis.inverse_norm);
    if (!(linear->inverse_norm < INFINITY))
        decline("the equation is not proved regular");
}

/* Set `change` near -L^-1(C). */
static void propose(Linear *linear, Matrix C) {
    size_t start = mark();
    bool discrete = linear->equation.discrete;
    if (linear->solver)
        assign(linear->change, solve_by_smith(linear->solver, C));
    else
        assign(linear->change, solve_by_eigenvectors(discrete, linear->modes, linear->V_inverse, C));
    keep_pattern(linear->change, &linear->equation.X_pattern);
    release(start);
}

static void evaluate(Linear *linear) {
    Equation *equation = &linear->equation;
    double tolerance = residual_tolerance(&linear->progress, linear->inverse_norm);
    double growth = 1 + norm(equation->A);
    load_equation(equation, growth * growth * norm(linear->X) + norm(equation->Q), tolerance);
    require_symmetric(linear->X);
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
