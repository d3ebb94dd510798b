/* Newton's method for Riccati equations, on rigorous residuals. The letters are those of kantorovich.c. */

#include "solvers.h"

enum { LONG_DELAY = 4 };

typedef struct {
    Equation equation;
    Progress progress;
    Ball X, K;         /* Points in the closed patterns. X is symmetric. */
    Operator operator; /* For the closed loop of an earlier K, */
    double drift;      /* which is within this distance of the present one. */
    Matrix X_change, K_change;
    int poles_at_zero;  /* The closed loop has at least so many. */
    double pole_radius; /* The radius of the gain at which the poles are tried next. */
} Newton;

/* The matrices at the present X and K, and what the theorem makes of them. */
typedef struct {
    Ball F, N, W, H;
    Matrix H_inverse;
    bool is_proved;
    Radii radii;
} Center;

static Ball closed_loop(const Newton *newton, double tolerance) {
    return ball_difference(newton->equation.A, ball_product(newton->equation.B, newton->K, tolerance));
}

static void linearize(Newton *newton) {
    const Equation *equation = &newton->equation;
    /* Newton's method needs few solves, so eigenvectors pay only where the plant makes them cheap. */
    bool may_use_modes = is_modal(&equation->sparsity.A, equation->states);
    newton->operator = prepare_operator(equation->discrete, closed_loop(newton, 0x1p-90), may_use_modes);
    if (!(newton->operator.function.margin > 0))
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
    find_patterns(equation, false);
    newton->poles_at_zero = problem->poles ? poles_at_zero(&equation->sparsity) : 0;
    if (equation->states > LARGEST_PATIENT && newton->poles_at_zero >= LONG_DELAY)
        decline("a large loop has a delay");
    Matrix X = solve_by_doubling(approximate);
    if (!X.at) {
        /* Doubling misses unstable modes that cost nothing. A small cost gives Newton's method a start. */
        double A_norm = frobenius(approximate.A);
        add_to_diagonal(approximate.Q, 0x1p-20 * A_norm * A_norm / frobenius(approximate.G));
        X = solve_by_doubling(approximate);
        find_patterns(equation, true);
    }
    if (!X.at)
        decline("doubling does not converge");
    normalize_solution(equation, X);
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

/* Fill in the rest of a center that has its balls. */
static void apply_theorem(const Newton *newton, Center *center) {
    const Equation *equation = &newton->equation;
    require_symmetric(newton->X);
    center->H_inverse = inverse(midpoint(center->H));
    Residuals norms = {
        .N = norm(center->N),
        .W = norm(center->W),
        .B = norm(equation->B),
        .M = equation->discrete ? norm(center->F) : 1,
        .H_inverse = inverse_bound(center->H, center->H_inverse),
        .drift = newton->drift,
    };
    if (!(norms.H_inverse < INFINITY))
        decline("the weight of the inputs is not proved invertible");
    center->is_proved = kantorovich(norms, newton->operator.function, &center->radii);
}

static double tolerance_of_W(const Newton *newton, double tolerance) {
    return tolerance * smaller(norm(newton->equation.B), 1 / norm(newton->K));
}

static double tolerance_of_XF(const Newton *newton, double tolerance) {
    return tolerance / (1 + newton->operator.function.F_norm);
}

static double tolerance_of_F(const Newton *newton, double tolerance) {
    return tolerance_of_XF(newton, tolerance) / larger(norm(newton->X), newton->progress.size);
}

/* N, W and H are affine in X. Add their terms in a symmetric Y. */
static void move_solution(const Newton *newton, Center *center, Ball Y, double tolerance) {
    Ball B = newton->equation.B;
    bool discrete = newton->equation.discrete;
    size_t start = mark();
    Ball YF = ball_product(Y, center->F, tolerance_of_XF(newton, tolerance));
    center->N = ball_sum(center->N, lyapunov_image(discrete, center->F, Y, YF, tolerance));
    Ball BYM = ball_transposed_product(B, discrete ? YF : Y, tolerance_of_W(newton, tolerance));
    center->W = ball_sum(center->W, BYM);
    release_but(start, &center->N, &center->W);
    if (discrete) {
        start = mark();
        Ball BY = ball_transposed_product(B, Y, 0x1p-60 / norm(B));
        center->H = ball_sum(center->H, ball_product(BY, B, 0x1p-60));
        release_but(start, &center->H);
    }
}

/* Adding D to K takes H D from W and B D from F, and adds D'H D - D'W - W'D to N. */
static void move_gain(const Newton *newton, Center *center, Ball D, double tolerance) {
    size_t start = mark();
    Ball HD = ball_product(center->H, D, tolerance_of_W(newton, tolerance));
    Ball half = ball_transposed_product(D, ball_difference(center->W, ball_halved(HD)), tolerance);
    center->N = ball_difference(center->N, ball_plus_transposed(half));
    center->W = ball_difference(center->W, HD);
    Ball BD = ball_product(newton->equation.B, D, tolerance_of_F(newton, tolerance));
    center->F = ball_difference(center->F, BD);
    release_but(start, &center->N, &center->W, &center->F);
}

/* Start at X = 0 and K = 0, where F = A, N = Q, W = S' and H = R. */
static Center evaluate(const Newton *newton, double tolerance) {
    const Equation *equation = &newton->equation;
    Center center = {.F = equation->A, .N = equation->Q, .W = equation->S_transposed, .H = equation->R};
    if (!center.W)
        center.W = blank_ball(newton->K->rows, newton->K->columns, 0, 0);
    move_gain(newton, &center, newton->K, tolerance);
    move_solution(newton, &center, newton->X, tolerance);
    apply_theorem(newton, &center);
    return center;
}

static void propose_step(Newton *newton, const Center *center) {
    const Equation *equation = &newton->equation;
    size_t start = mark();
    Matrix N = midpoint(center->N), W = midpoint(center->W);
    add_multiple(N, -1, transposed_times(W, times(center->H_inverse, W)));
    double accuracy = step_accuracy(center->N) / 16;
    assign(newton->X_change, solve_roughly(equation->discrete, &newton->operator, N, accuracy));
    keep_pattern(newton->X_change, &equation->X_pattern);
    Matrix BY = transposed_times(midpoint(equation->B), newton->X_change);
    add_multiple(W, 1, equation->discrete ? times(BY, midpoint(center->F)) : BY);
    assign(newton->K_change, times(center->H_inverse, W));
    keep_pattern(newton->K_change, &equation->K_pattern);
    release(start);
}

/* Take a step. It is small, so the center follows cheaply. */
static void correct(Newton *newton, Center *center, double tolerance) {
    propose_step(newton, center);
    record_correction(&newton->progress, newton->X_change);
    move_solution(newton, center, take_step(&newton->X, newton->X_change), tolerance);
    Ball K_step = take_step(&newton->K, newton->K_change);
    move_gain(newton, center, K_step, tolerance);
    newton->drift = add_up(newton->drift, multiply_up(norm(newton->equation.B), norm(K_step)));
    apply_theorem(newton, center);
}

/* Write X and K if the radii decide them. */
static void try_rounding(Problem *problem, const Newton *newton, const Center *center) {
    const Equation *equation = &newton->equation;
    if (!may_decide(newton->X, center->radii.solution))
        return;
    Matrix X = zeros(equation->states, equation->states), K = zeros(equation->inputs, equation->states);
    if (!round_solution(X, newton->X, center->radii.solution, &equation->X_pattern, 0))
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
    if (!prove_poles(equation->discrete, true_loop(newton, center), newton->poles_at_zero, problem->poles))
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

/* An operator that has drifted would slow the steps, or fail the proof. */
static bool has_drifted(const Newton *newton) {
    return !(lyapunov_bound(newton->operator.function, 256 * newton->drift) < INFINITY);
}

/* Prove what the center allows, and return whether that is all. */
static bool try_finishing(Problem *problem, Newton *newton, const Center *center) {
    if (!center->is_proved)
        return false;
    size_t start = mark();
    if (!problem->proved)
        try_rounding(problem, newton, center);
    release(start);
    if (!problem->proved || center->radii.gain > newton->pole_radius)
        return false;
    if (!problem->poles || try_poles(problem, newton, center))
        return true;
    if (newton->equation.states > LARGEST_PATIENT && newton->pole_radius < INFINITY)
        decline("the poles are not isolated");
    newton->pole_radius = 0x1p-80 * center->radii.gain;
    return false;
}

void solve_riccati(void *argument) {
    Problem *problem = argument;
    Newton newton;
    start_newton(&newton, problem);
    newton.pole_radius = INFINITY;
    for (;;) {
        double tolerance = plan_step(&newton);
        size_t start = mark();
        Center center = evaluate(&newton, tolerance);
        do {
            correct(&newton, &center, tolerance);
            if (try_finishing(problem, &newton, &center))
                return;
        } while (serves_next_step(center.N) && !has_drifted(&newton));
        release_but(start, &newton.X, &newton.K);
        if (has_drifted(&newton))
            linearize(&newton);
    }
}
