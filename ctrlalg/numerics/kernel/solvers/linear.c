/* Lyapunov and Stein equations L(X) + Q = 0.
 *
 * If a symmetric X~ has the residual N, the solution is X~ - L^-1(N). So it is within |L^-1| |N| of X~ in
 * the 2-norm, and so is each entry.
 */

#include "solvers.h"

/* Up to this order, Smith's iteration costs less than a call of LAPACK. */
enum { FEW_STATES = 8 };

/* A modal form has cheap eigenvectors, and often so little damping that Smith's iteration is long. */
static Operator stable_operator(const Equation *equation) {
    if (equation->states > FEW_STATES && is_modal(&equation->sparsity.A, equation->states)) {
        Operator modal = modal_operator(equation->discrete, equation->A);
        if (modal.function.margin > 0)
            return modal;
    }
    return prepare_operator(equation->discrete, equation->A, true);
}

/* A Lyapunov function is cheap and sharp. Without one, the eigenvectors may show L invertible. */
static void prepare_inverse(Linear *linear, bool must_be_stable) {
    const Equation *equation = &linear->equation;
    linear->operator = stable_operator(equation);
    if (linear->operator.function.margin > 0) {
        linear->inverse_norm = lyapunov_bound(linear->operator.function, 0);
        return;
    }
    if (must_be_stable)
        decline("the matrix is not proved stable");
    Basis basis;
    NearDiagonal form = diagonalize(equation->A, &basis);
    linear->operator = (Operator){.modes = basis.modes};
    linear->inverse_norm = separation_bound(equation->discrete, form, form);
    if (!(linear->inverse_norm < INFINITY))
        decline("the equation is not proved regular");
}

/* Set `change` near -L^-1(C). */
static void propose(Linear *linear, Matrix C, double accuracy) {
    size_t start = mark();
    assign(linear->change, solve_roughly(linear->equation.discrete, &linear->operator, C, accuracy));
    keep_pattern(linear->change, &linear->equation.X_pattern);
    release(start);
}

/* Enclose L(Y) for the symmetric members of Y. A stands on the left, where products skip its zeros. */
static Ball image_of(const Linear *linear, Ball Y) {
    const Equation *equation = &linear->equation;
    Ball AY = ball_transposed_product(equation->A, Y, linear->tolerance / (1 + norm(equation->A)));
    /* In continuous time, the image is the sum of A'Y and its transpose. */
    Ball YA = equation->discrete ? ball_transposed(AY) : AY;
    return lyapunov_image(equation->discrete, equation->A, Y, YA, linear->tolerance);
}

static void set_residual(Linear *linear, Ball residual) {
    require_symmetric(linear->X);
    linear->residual = residual;
    linear->radius = multiply_up(linear->inverse_norm, norm(residual));
}

static void evaluate(Linear *linear) {
    Equation *equation = &linear->equation;
    linear->tolerance = residual_tolerance(&linear->progress, linear->inverse_norm);
    double growth = 1 + norm(equation->A); /* Q is about L(X), so these terms cover it. */
    load_equation(equation, growth * growth * norm(linear->X), linear->tolerance);
    size_t start = mark();
    set_residual(linear, ball_sum(image_of(linear, linear->X), equation->Q));
    release_but(start, &linear->residual);
    linear->is_fresh = true;
}

void start_linear(Linear *linear, const Problem *problem) {
    Equation *equation = &linear->equation;
    Matrix Q = read_equation(equation, problem).Q;
    find_patterns(equation, false);
    load_equation(equation, 1, 0x1p-96);
    prepare_inverse(linear, problem->must_be_stable);
    linear->change = copy(Q);
    propose(linear, Q, FULL_ACCURACY);
    normalize_solution(equation, linear->change);
    linear->progress = start_progress(linear->change);
    linear->X = point_near(linear->change);
    evaluate(linear);
}

/* The step is small, so its image updates the residual cheaply. */
void refine_linear(Linear *linear) {
    if (!linear->is_fresh && !serves_next_step(linear->residual))
        evaluate(linear);
    size_t start = mark();
    propose(linear, midpoint(linear->residual), step_accuracy(linear->residual) / 16);
    record_correction(&linear->progress, linear->change);
    Ball step = take_step(&linear->X, linear->change);
    set_residual(linear, ball_sum(linear->residual, image_of(linear, step)));
    linear->is_fresh = false;
    release_but(start, &linear->X, &linear->residual);
}

static bool try_rounding(Problem *problem, const Linear *linear) {
    if (!may_decide(linear->X, linear->radius))
        return false;
    size_t start = mark();
    Matrix X = zeros(linear->X->rows, linear->X->rows);
    const Equation *equation = &linear->equation;
    int lowered = 0;
    if (equation->is_complex)
        lowered = floor_lowering(equation->given.A, equation->given.G, equation->given.Q);
    Pattern pattern = pattern_copy(&equation->X_pattern);
    /* The solution is the real form of a Hermitian matrix, whose diagonal has no imaginary parts. */
    for (int i = 0; equation->is_complex && i < X.rows; i += 2)
        set_entry(&pattern, i + 1, i, false);
    bool is_decided = round_solution(X, linear->X, linear->radius, &pattern, lowered);
    if (is_decided)
        write_solution(problem->X, equation, X);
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
