/* Newton's method for Riccati equations, on rigorous residuals. The letters are those of kantorovich.c. */

#include "solvers.h"

typedef struct {
    Equation equation;
    Progress progress;
    Ball X, K;         /* Points in the closed patterns. X is symmetric. */
    Operator operator; /* For the closed loop of an earlier K, */
    double drift;      /* which is within this distance of the present one. */
    Matrix X_change, K_change;
} Newton;

/* The matrices at the present X and K, and what the theorem makes of them. */
typedef struct {
    Ball F, N, W;
    Matrix H_inverse;
    bool is_proved;
    Radii radii;
} Center;

static Ball closed_loop(const Newton *newton, double tolerance) {
    return ball_difference(newton->equation.A, ball_product(newton->equation.B, newton->K, tolerance));
}

static void linearize(Newton *newton) {
    newton->operator = prepare_operator(newton->equation.discrete, closed_loop(newton, 0x1p-90));
    if (!newton->operator.solver)
        decline("the closed loop is not proved stable");
    newton->drift = 0;
}

/* An approximate gain of X. */
static Matrix gain_of(const Equation *equation, Matrix X) {
    Matrix B = midpoint(equation->B), H = midpoint(equation->R), W = transposed_times(B, X);
    if (equation->discrete) {
        add_multiple(H, 1, times(W, B));
        W = times(W, midpoint(equation->A));
    }
    if (equation->S_transposed)
        add_multiple(W, 1, midpoint(equation->S_transposed));
    return times(inverse(H), W);
}

static void start_newton(Newton *newton, const Problem *problem) {
    Equation *equation = &newton->equation;
    Hamiltonian approximate = read_equation(equation, problem);
    Matrix X = solve_by_doubling(approximate);
    bool is_undetectable = !X.at;
    if (is_undetectable) {
        /* Doubling misses unstable modes that cost nothing. A small cost gives Newton's method a start. */
        double A_norm = frobenius(approximate.A);
        add_to_diagonal(approximate.Q, 0x1p-20 * A_norm * A_norm / frobenius(approximate.G));
        X = solve_by_doubling(approximate);
    }
    if (!X.at)
        decline("doubling does not converge");
    find_patterns(equation, is_undetectable);
    load_equation(equation, 1, 0x1p-96);
    keep_pattern(X, &equation->X_pattern);
    Matrix K = gain_of(equation, X);
    keep_pattern(K, &equation->K_pattern);
    newton->progress = start_progress(X);
    newton->X = point_near(X);
    newton->K = point_near(K);
    newton->X_change = X;
    newton->K_change = K;
    linearize(newton);
}

/* The tolerance of N. It also loads the data to match, so call it before `mark`. */
static double plan_step(Newton *newton) {
    Equation *equation = &newton->equation;
    double tolerance = residual_tolerance(&newton->progress, newton->operator.function.P_norm);
    double K_norm = norm(newton->K), loop = 1 + norm(equation->A) + norm(equation->B) * K_norm;
    double terms = loop * loop * norm(newton->X) + norm(equation->Q) + norm(equation->R) * K_norm * K_norm;
    load_equation(equation, terms, tolerance);
    return tolerance;
}

static Center evaluate(const Newton *newton, double tolerance) {
    const Equation *equation = &newton->equation;
    Ball B = equation->B, X = newton->X, K = newton->K, H = equation->R;
    bool discrete = equation->discrete;
    double XF_tolerance = tolerance / (1 + newton->operator.function.F_norm);
    double W_tolerance = tolerance * smaller(norm(B), 1 / norm(K));

    require_symmetric(X);
    Center center;
    center.F = closed_loop(newton, XF_tolerance / larger(norm(X), newton->progress.size));
    Ball XF = ball_product(X, center.F, XF_tolerance), RK = ball_product(equation->R, K, W_tolerance);
    Ball cost = ball_sum(equation->Q, ball_transposed_product(K, RK, tolerance));
    center.W = ball_difference(ball_transposed_product(B, discrete ? XF : X, W_tolerance), RK);
    if (equation->S_transposed) {
        Ball KS = ball_transposed_product(K, equation->S_transposed, tolerance);
        cost = ball_difference(cost, ball_plus_transposed(KS));
        center.W = ball_sum(center.W, equation->S_transposed);
    }
    center.N = ball_sum(lyapunov_image(discrete, center.F, X, XF, tolerance), cost);
    if (discrete) {
        Ball BX = ball_transposed_product(B, X, 0x1p-60 / norm(B));
        H = ball_sum(H, ball_product(BX, B, 0x1p-60));
    }
    center.H_inverse = inverse(midpoint(H));
    Residuals norms = {
        .N = norm(center.N),
        .W = norm(center.W),
        .B = norm(B),
        .M = discrete ? norm(center.F) : 1,
        .H_inverse = inverse_bound(H, center.H_inverse),
        .drift = newton->drift,
    };
    if (!(norms.H_inverse < INFINITY))
        decline("the weight of the inputs is not proved invertible");
    center.is_proved = kantorovich(norms, newton->operator.function, &center.radii);
    return center;
}

/* Take a step, and free all that was allocated since `start`. */
static void correct(Newton *newton, const Center *center, size_t start) {
    const Equation *equation = &newton->equation;
    Matrix N = midpoint(center->N), W = midpoint(center->W);
    add_multiple(N, -1, transposed_times(W, times(center->H_inverse, W)));
    assign(newton->X_change, solve_by_smith(newton->operator.solver, N));
    keep_pattern(newton->X_change, &equation->X_pattern);
    Matrix BY = transposed_times(midpoint(equation->B), newton->X_change);
    add_multiple(W, 1, equation->discrete ? times(BY, midpoint(center->F)) : BY);
    assign(newton->K_change, times(center->H_inverse, W));
    keep_pattern(newton->K_change, &equation->K_pattern);
    release(start);

    record_correction(&newton->progress, newton->X_change);
    Ball K_step = point_near(newton->K_change), K = ball_sum(newton->K, K_step);
    newton->X = ball_with_radius(ball_sum(newton->X, point_near(newton->X_change)), 0);
    newton->K = ball_with_radius(K, 0);
    newton->drift = add_up(newton->drift, multiply_up(norm(equation->B), add_up(norm(K_step), K->radius)));
    /* An operator that has drifted would slow the steps, or fail the proof. */
    if (!(lyapunov_bound(newton->operator.function, 256 * newton->drift) < INFINITY))
        linearize(newton);
}

/* Write X and K if the radii decide them. */
static void try_rounding(Problem *problem, const Newton *newton, const Center *center) {
    const Equation *equation = &newton->equation;
    if (!may_decide(newton->X, center->radii.solution))
        return;
    Matrix X = zeros(equation->states, equation->states), K = zeros(equation->inputs, equation->states);
    if (!round_solution(X, newton->X, center->radii.solution, &equation->X_pattern))
        return;
    if (!round_gain(K, newton->K, center->radii.gain, &equation->K_pattern, X))
        return;
    write_solution(problem->X, equation, X);
    write_gain(problem->K, equation, K);
    problem->proved = PROVED_SOLUTION;
    /* The Lyapunov function may reach as far as the loop of the rounded gain. */
    double rounding = norm(ball_difference(ball_around(K, 0), newton->K));
    double drift = add_up(newton->drift, multiply_up(norm(equation->B), rounding));
    if (lyapunov_bound(newton->operator.function, drift) < INFINITY)
        problem->proved |= PROVED_ROUNDED_GAIN;
}

/* The Frobenius norm of B (K - K~) is at most that of B times the 2-norm of K - K~. */
static Ball true_loop(const Newton *newton, const Center *center) {
    double distance = multiply_up(norm(newton->equation.B), center->radii.gain);
    return ball_with_radius(center->F, add_up(center->F->radius, distance));
}

static bool try_poles(Problem *problem, const Newton *newton, const Center *center) {
    const Equation *equation = &newton->equation;
    int at_zero = poles_at_zero(&equation->sparsity);
    if (!prove_poles(equation->discrete, true_loop(newton, center), at_zero, problem->poles))
        return false;
    for (int i = 0; i < equation->states; i++) {
        Pole *pole = &problem->poles[i];
        pole->real = shifted(pole->real, equation->balance.time) + 0.0;
        pole->imaginary = shifted(pole->imaginary, equation->balance.time) + 0.0;
        bool underflows = !equation->discrete && pole->real > -0x1p-960;
        if (underflows || !isfinite(pole->real) || !isfinite(pole->imaginary))
            decline("a pole is out of range");
    }
    problem->proved |= PROVED_POLES;
    return true;
}

void solve_riccati(void *argument) {
    Problem *problem = argument;
    Newton newton;
    start_newton(&newton, problem);
    double pole_radius = INFINITY; /* The radius of the gain at which the poles are tried next. */
    for (;;) {
        double tolerance = plan_step(&newton);
        size_t start = mark();
        Center center = evaluate(&newton, tolerance);
        if (center.is_proved && !problem->proved)
            try_rounding(problem, &newton, &center);
        if (center.is_proved && problem->proved && center.radii.gain <= pole_radius) {
            if (!problem->poles || try_poles(problem, &newton, &center))
                return;
            pole_radius = 0x1p-80 * center.radii.gain;
        }
        correct(&newton, &center, start);
    }
}
