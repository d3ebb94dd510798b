/* Sylvester equations L(X) + C = 0, where L(X) is F'X + X G, or F'X G - X in discrete time.
 *
 * A Lyapunov or Stein equation whose C is not symmetric has G = F, and does the work for one side only.
 * If X~ has the residual N, the solution is X~ - L^-1(N). So each of its entries is within |L^-1| |N| of X~.
 */

#include <limits.h>

#include "solvers.h"

/* F or G. With D = 2^balance.states, the ball holds its multiple 2^-time D^-1 F D, perhaps negated. */
typedef struct {
    const Input *given;
    Balance balance;
    Ball ball;
    Smith *smith; /* Or, if it is NULL, */
    Basis basis;  /* the eigenvectors. */
} Side;

/* With the D of each side, the balanced equation has 2^weight D C D and the solution 2^(weight + time) D X
 * D. */
typedef struct {
    bool discrete;
    bool is_negated; /* All terms are, which makes unstable sides stable. */
    Side *left, *right;
    const Input *given_C;
    Ball C;
    int time, weight;
    int bits; /* The relative accuracy of the balls. */
    Pattern pattern;
    double inverse_norm;
    Ball X, residual;
    double tolerance; /* How accurate the residual was made. */
    Progress progress;
} Sylvester;

static Side *read_side(bool discrete, View view) {
    Side *side = allocate(sizeof *side);
    side->given = read_input(view, true);
    Matrix F = side->given->values;
    side->balance = balance((Hamiltonian){.discrete = discrete, .A = F, .Q = zeros(F.rows, F.rows)});
    side->smith = NULL;
    return side;
}

/* Write sign * states + offset. */
static void side_exponents(int *exponents, const Side *side, int sign, int offset) {
    for (int i = 0; i < side->given->values.rows; i++)
        exponents[i] = sign * side->balance.states[i] + offset;
}

static void read_sylvester(Sylvester *equation, const Problem *problem) {
    *equation = (Sylvester){.discrete = problem->discrete, .given_C = read_input(problem->Q, false)};
    Side *left = equation->left = read_side(problem->discrete, problem->A);
    Side *right = equation->right = problem->B.data ? read_side(problem->discrete, problem->B) : left;
    Matrix F = left->given->values, G = right->given->values, C = equation->given_C->values;
    equation->time = most(left->balance.time, right->balance.time);
    equation->is_negated = !problem->discrete && trace(F) > 0 && trace(G) > 0;

    const int *rows = left->balance.states, *columns = right->balance.states;
    int top = INT_MIN;
    for (int i = 0; i < C.rows; i++)
        for (int j = 0; j < C.columns; j++)
            if (AT(C, i, j) != 0)
                top = most(top, exponent_of(AT(C, i, j)) + rows[i] + columns[j]);
    equation->weight = top == INT_MIN ? 0 : -top;

    Pattern F_pattern = pattern_of(F), G_pattern = pattern_of(G);
    Pattern F_transposed = pattern_transposed(&F_pattern);
    equation->pattern = pattern_of(C);
    close_linear(problem->discrete, &equation->pattern, &F_transposed, &G_pattern);
}

static Ball with_sign(const Sylvester *equation, Ball M) {
    return equation->is_negated ? ball_difference(blank_ball(M->rows, M->columns, 0, 0), M) : M;
}

static void load_side(const Sylvester *equation, Side *side) {
    int rows[LARGEST];
    side_exponents(rows, side, -1, -equation->time);
    side->ball = with_sign(equation, load(side->given, rows, side->balance.states, equation->bits));
}

static void load_sides(Sylvester *equation, int bits) {
    equation->bits = bits;
    load_side(equation, equation->left);
    if (equation->right != equation->left)
        load_side(equation, equation->right);
}

static Ball load_constant(const Sylvester *equation, int bits) {
    int rows[LARGEST];
    side_exponents(rows, equation->left, 1, equation->weight);
    return with_sign(equation, load(equation->given_C, rows, equation->right->balance.states, bits));
}

/* Return a bound of |L^-1| if both sides are proved stable, and else infinity. */
static double prepare_stable_sides(const Sylvester *equation) {
    Side *left = equation->left, *right = equation->right;
    bool discrete = equation->discrete, is_one_side = left == right;
    Matrix F = midpoint(left->ball), G = is_one_side ? F : midpoint(right->ball);
    if (!may_be_stable(F, discrete) || !may_be_stable(G, discrete))
        return INFINITY;
    double shift = 0;
    if (!discrete)
        shift = is_one_side ? cayley_shift(F) : sqrt(cayley_shift(F) * cayley_shift(G));
    left->smith = prepare_smith(F, discrete, shift);
    if (left->smith && !is_one_side)
        right->smith = prepare_smith(G, discrete, shift);
    if (!left->smith || !right->smith)
        return INFINITY;
    match_powers(left->smith, right->smith);
    LyapunovFunction first = lyapunov_function_by_smith(discrete, left->ball, left->smith);
    if (is_one_side)
        return sylvester_bound(first, first);
    return sylvester_bound(first, lyapunov_function_by_smith(discrete, right->ball, right->smith));
}

/* Lyapunov functions are cheap and sharp. Without them, the eigenvectors may show L invertible. */
static void prepare_inverse(Sylvester *equation) {
    Side *left = equation->left, *right = equation->right;
    size_t start = mark();
    equation->inverse_norm = prepare_stable_sides(equation);
    if (equation->inverse_norm < INFINITY)
        return;
    release(start);
    left->smith = right->smith = NULL;
    NearDiagonal first = diagonalize(left->ball, &left->basis);
    NearDiagonal second = left == right ? first : diagonalize(right->ball, &right->basis);
    equation->inverse_norm = separation_bound(equation->discrete, first, second);
    if (!(equation->inverse_norm < INFINITY))
        decline("the equation is not proved regular");
}

/* Return about -L^-1(C). */
static Matrix propose(const Sylvester *equation, Ball C) {
    const Side *left = equation->left, *right = equation->right;
    Matrix mid = midpoint(C), change;
    if (left->smith)
        change = solve_sylvester_by_smith(left->smith, right->smith, mid);
    else
        change = solve_by_eigenvectors(equation->discrete, left->basis.modes, right->basis.modes, mid);
    keep_pattern(change, &equation->pattern);
    return change;
}

static Ball image_of(const Sylvester *equation, Ball Y) {
    Ball F = equation->left->ball, G = equation->right->ball;
    double tolerance = equation->tolerance;
    if (!equation->discrete)
        return ball_sum(ball_transposed_product(F, Y, tolerance), ball_product(Y, G, tolerance));
    Ball FY = ball_transposed_product(F, Y, tolerance / (1 + norm(G)));
    return ball_difference(ball_product(FY, G, tolerance), Y);
}

/* Compute the residual of X anew. */
static void evaluate(Sylvester *equation) {
    equation->tolerance = residual_tolerance(&equation->progress, equation->inverse_norm);
    double growth = (1 + norm(equation->left->ball)) * (1 + norm(equation->right->ball));
    int bits = bits_needed(growth * norm(equation->X), equation->tolerance);
    if (bits > equation->bits)
        load_sides(equation, bits_to_load(bits));
    size_t start = mark();
    equation->residual = ball_sum(image_of(equation, equation->X), load_constant(equation, equation->bits));
    release_but(start, &equation->residual);
}

static void start_sylvester(Sylvester *equation, const Problem *problem) {
    read_sylvester(equation, problem);
    load_sides(equation, bits_to_load(100));
    prepare_inverse(equation);
    Matrix X = propose(equation, load_constant(equation, 60));
    equation->weight += normalize(X);
    equation->progress = start_progress(X);
    equation->X = point_near(X);
    evaluate(equation);
}

/* The step is small, so its image updates the residual cheaply. */
static void refine_sylvester(Sylvester *equation) {
    size_t start = mark();
    Matrix change = propose(equation, equation->residual);
    record_correction(&equation->progress, change);
    Ball step = take_step(&equation->X, change);
    equation->residual = ball_sum(equation->residual, image_of(equation, step));
    release_but(start, &equation->X, &equation->residual);
}

static double sylvester_radius(const Sylvester *equation) {
    return multiply_up(equation->inverse_norm, norm(equation->residual));
}

static bool try_writing(Problem *problem, const Sylvester *equation) {
    double radius = sylvester_radius(equation);
    if (!may_decide(equation->X, radius))
        return false;
    int rows[LARGEST], columns[LARGEST];
    side_exponents(rows, equation->left, -1, -equation->time - equation->weight);
    side_exponents(columns, equation->right, -1, 0);
    size_t start = mark();
    Matrix X = zeros(equation->X->rows, equation->X->columns);
    Units units = {rows, columns, problem->A.is_complex};
    int lowered = 0;
    if (units.is_complex)
        lowered = floor_lowering(equation->left->given, equation->right->given, equation->given_C);
    bool is_decided = round_general(X, equation->X, radius, &equation->pattern, lowered, units);
    if (is_decided)
        write_rescaled(problem->X, X, units);
    release(start);
    return is_decided;
}

void solve_sylvester_equation(void *argument) {
    Problem *problem = argument;
    Sylvester equation;
    start_sylvester(&equation, problem);
    for (;;) {
        refine_sylvester(&equation);
        if (try_writing(problem, &equation))
            break;
        if (!serves_next_step(equation.residual))
            evaluate(&equation);
    }
    problem->proved = PROVED_SOLUTION;
}
