/* From the caller's arrays to a balanced equation, and back. Balancing by powers of two is exact. */

#include "solvers.h"

static bool is_symmetric(Matrix M) {
    for (int i = 0; i < M.rows; i++)
        for (int j = 0; j < i; j++)
            if (AT(M, i, j) != AT(M, j, i))
                return false;
    return true;
}

/* A weight stands for its symmetric part. This admits half the asymmetry that reading/checks.py does. */
static const Input *read_weight(View view) {
    const Input *weight = read_input(view, false);
    if (!weight || is_symmetric(weight->values))
        return weight;
    Matrix M = weight->values;
    double largest = 0, gap = 0;
    for (int i = 0; i < M.rows; i++) {
        for (int j = 0; j < M.rows; j++) {
            largest = larger(largest, fabs(AT(M, i, j)));
            gap = larger(gap, fabs(AT(M, i, j) - AT(M, j, i)));
        }
    }
    int order = fewest(view.is_complex ? M.rows / 2 : M.rows, 64);
    if (!(gap / largest <= 32 * DBL_EPSILON * order))
        decline("a weight is not symmetric");
    return weight;
}

static Ball load_weight(const Input *weight, const int *exponents, int bits) {
    Ball M = load(weight, exponents, exponents, bits);
    return is_symmetric(weight->values) ? M : ball_halved(ball_plus_transposed(M));
}

/* Write sign * states + offset. */
static void state_exponents(int *exponents, const Equation *equation, int sign, int offset) {
    for (int i = 0; i < equation->states; i++)
        exponents[i] = sign * equation->balance.states[i] + offset;
}

/* Scale the inputs so that the diagonal of R, or of R + B'Q B, is near 1. Then eliminate them. */
static void eliminate_inputs(Equation *equation, Hamiltonian *reduced) {
    Matrix B = copy(equation->given.B->values), R = copy(equation->given.R->values);
    Matrix S = zeros(equation->states, equation->inputs);
    if (equation->given.S) {
        Matrix cross = equation->given.S->values;
        assign(S, equation->given.G ? times(equation->given.G->values, cross) : cross);
    }
    Matrix H = copy(R);
    if (equation->discrete)
        add_multiple(H, 1, transposed_times(B, times(reduced->Q, B)));
    int *exponents = equation->input_exponents;
    for (int j = 0; j < equation->inputs; j++)
        exponents[j] = AT(H, j, j) == 0 ? 0 : -exponent_of(AT(H, j, j)) / 2;
    rescale(B, NO_EXPONENTS, exponents);
    rescale(S, NO_EXPONENTS, exponents);
    rescale(R, exponents, exponents);
    Matrix R_inverse = inverse(R);
    reduced->G_left = B;
    reduced->G_right = times(B, R_inverse);
    reduced->G = times(B, transposed(reduced->G_right));
    if (equation->given.S) {
        Matrix gain = times(R_inverse, transposed(S));
        add_multiple(reduced->A, -1, times(B, gain));
        add_multiple(reduced->Q, -1, times(S, gain));
    }
}

static Matrix constant_term(const Equation *equation) {
    const Input *G = equation->given.G, *Q = equation->given.Q;
    if (!G)
        return copy(Q->values);
    return times(Q ? times(G->values, Q->values) : G->values, transposed(G->values));
}

Hamiltonian read_equation(Equation *equation, const Problem *problem) {
    bool is_linear = !problem->B.data;
    *equation = (Equation){.discrete = problem->discrete, .states = problem->A.rows};
    equation->is_complex = problem->A.is_complex;
    equation->inputs = is_linear ? 0 : problem->B.columns;
    equation->given.A = read_input(problem->A, is_linear);
    equation->given.B = read_input(problem->B, false);
    equation->given.G = read_input(problem->G, false);
    equation->given.Q = read_weight(problem->Q);
    equation->given.R = read_weight(problem->R);
    equation->given.S = read_input(problem->S, false);

    Hamiltonian reduced = {.discrete = problem->discrete, .A = copy(equation->given.A->values)};
    reduced.Q = constant_term(equation);
    if (!is_linear)
        eliminate_inputs(equation, &reduced);
    equation->balance = balance(reduced);
    int rows[LARGEST], *states = equation->balance.states;
    state_exponents(rows, equation, -1, -equation->balance.time);
    rescale(reduced.A, rows, states);
    rescale(reduced.Q, states, states);
    if (!is_linear) {
        rescale(reduced.G, rows, rows);
        rescale(reduced.G_left, rows, NO_EXPONENTS);
        rescale(reduced.G_right, rows, NO_EXPONENTS);
    }
    return reduced;
}

void normalize_solution(Equation *equation, Matrix X) {
    int exponent = normalize(X) / 2;
    for (int i = 0; i < equation->states; i++)
        equation->balance.states[i] += exponent;
    equation->Q = NULL; /* The balls are out of date, but for that of A. */
}

static Ball product_to(Ball A, Ball B, int bits) {
    return ball_product(A, B, shifted(norm(A) * norm(B), -bits));
}

void load_equation(Equation *equation, double terms, double tolerance) {
    int bits = bits_needed(terms, tolerance);
    bool is_accurate = equation->A && bits <= equation->bits;
    if (is_accurate && equation->Q)
        return;
    if (!is_accurate)
        equation->bits = bits_to_load(bits);
    bits = equation->bits;
    int rows[LARGEST];
    const int *states = equation->balance.states, *inputs = equation->input_exponents;
    state_exponents(rows, equation, -1, -equation->balance.time);
    if (!is_accurate)
        equation->A = load(equation->given.A, rows, states, bits);
    const Input *Q = equation->given.Q, *S = equation->given.S;
    Ball G = NULL;
    if (equation->given.G) {
        /* The noises are scaled so that the diagonal of Q is near 1. */
        int noises[LARGEST], opposite[LARGEST];
        for (int j = 0; j < equation->given.G->values.columns; j++) {
            noises[j] = Q && AT(Q->values, j, j) != 0 ? exponent_of(AT(Q->values, j, j)) / 2 : 0;
            opposite[j] = -noises[j];
        }
        G = load(equation->given.G, states, noises, bits);
        Ball GQ = Q ? product_to(G, load_weight(Q, opposite, bits), bits) : G;
        equation->Q = product_to(GQ, ball_transposed(G), bits);
        if (S)
            equation->S_transposed = ball_transposed(product_to(G, load(S, opposite, inputs, bits), bits));
    } else {
        equation->Q = load_weight(Q, states, bits);
        if (S)
            equation->S_transposed = ball_transposed(load(S, states, inputs, bits));
    }
    if (equation->given.B) {
        equation->B = load(equation->given.B, rows, inputs, bits);
        equation->R = load_weight(equation->given.R, inputs, bits);
    }
}

static Pattern pattern_or_empty(const Input *M, int rows, int columns) {
    return M ? pattern_of(M->values) : empty_pattern(rows, columns);
}

static Pattern symmetric_pattern(const Input *weight, int size) {
    Pattern pattern = pattern_or_empty(weight, size, size);
    include(&pattern, pattern_transposed(&pattern));
    return pattern;
}

void find_patterns(Equation *equation, bool every_state) {
    int n = equation->states, m = equation->inputs;
    int noises = equation->given.G ? equation->given.G->values.columns : n;
    Sparsity data = {
        .discrete = equation->discrete,
        .states = n,
        .inputs = m,
        .A = pattern_of(equation->given.A->values),
        .B = pattern_or_empty(equation->given.B, n, m),
        .Q = symmetric_pattern(equation->given.Q, noises),
        .R = symmetric_pattern(equation->given.R, m),
        .S = pattern_or_empty(equation->given.S, noises, m),
    };
    if (equation->given.G) {
        Pattern G = pattern_of(equation->given.G->values), G_transposed = pattern_transposed(&G);
        Pattern GQ = equation->given.Q ? pattern_product(&G, &data.Q) : G;
        data.Q = pattern_product(&GQ, &G_transposed);
        data.S = pattern_product(&G, &data.S);
    }
    equation->X_pattern = empty_pattern(n, n);
    equation->K_pattern = empty_pattern(m, n);
    if (every_state)
        include_diagonal(&equation->X_pattern);
    equation->sparsity = data;
    close_patterns(&data, &equation->X_pattern, &equation->K_pattern);
}

void write_solution(double *out, const Equation *equation, Matrix X) {
    int rows[LARGEST], columns[LARGEST];
    state_exponents(rows, equation, -1, -equation->balance.time);
    state_exponents(columns, equation, -1, 0);
    write_rescaled(out, X, (Units){rows, columns, equation->is_complex});
}

void write_gain(double *out, const Equation *equation, Matrix K) {
    int columns[LARGEST];
    state_exponents(columns, equation, -1, 0);
    write_rescaled(out, K, (Units){equation->input_exponents, columns, false});
}
