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
    if (!(gap / largest <= 32 * DBL_EPSILON * M.rows))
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
    reduced->G = times(B, times(R_inverse, transposed(B)));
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
    equation->inputs = is_linear ? 0 : problem->B.columns;
    equation->given.A = read_input(problem->A, is_linear);
    equation->given.B = read_input(problem->B, false);
    equation->given.G = read_input(problem->G, false);
    equation->given.Q = read_weight(problem->Q);
    equation->given.R = read_weight(problem->R);
    equation->given.S = read_input(problem->S, false);

    Hamiltonian reduced = {problem->discrete, copy(equation->given.A->values), {0}, constant_term(equation)};
    if (!is_linear)
        eliminate_inputs(equation, &reduced);
    equation->balance = balance(reduced);
    int rows[LARGEST], *states = equation->balance.states;
    state_exponents(rows, equation, -1, -equation->balance.time);
    rescale(reduced.A, rows, states);
    rescale(reduced.Q, states, states);
    if (!is_linear)
        rescale(reduced.G, rows, rows);
    return reduced;
}

static Ball product_to(Ball A, Ball B, int bits) {
    return ball_product(A, B, shifted(norm(A) * norm(B), -bits));
}

void load_equation(Equation *equation, double terms, double tolerance) {
    int bits = exponent_of(terms) - exponent_of(tolerance) + 4;
    if (equation->A && bits <= equation->bits)
        return;
    /* Load enough for the next steps too. */
    bits = equation->bits = (int)smaller(larger(bits + 64, 128), 26 * DIGIT_BITS);
    int rows[LARGEST];
    const int *states = equation->balance.states, *inputs = equation->input_exponents;
    state_exponents(rows, equation, -1, -equation->balance.time);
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

static Pattern pattern_or_none(const Input *M) { return M ? pattern_of(M->values) : (Pattern){{0}}; }

static Pattern symmetric_pattern(const Input *weight) {
    Pattern pattern = pattern_or_none(weight);
    int size = weight ? weight->values.rows : 0;
    Pattern mirror = pattern_transposed(&pattern, size);
    for (int i = 0; i < size; i++)
        pattern.row[i] |= mirror.row[i];
    return pattern;
}

void find_patterns(Equation *equation, bool every_state) {
    int n = equation->states;
    Sparsity data = {
        .discrete = equation->discrete,
        .states = n,
        .inputs = equation->inputs,
        .A = pattern_or_none(equation->given.A),
        .B = pattern_or_none(equation->given.B),
        .Q = symmetric_pattern(equation->given.Q),
        .R = symmetric_pattern(equation->given.R),
        .S = pattern_or_none(equation->given.S),
    };
    if (equation->given.G) {
        Pattern G = pattern_or_none(equation->given.G), G_transposed = pattern_transposed(&G, n);
        Pattern GQ = equation->given.Q ? pattern_product(&G, &data.Q, n) : G;
        data.Q = pattern_product(&GQ, &G_transposed, n);
        data.S = pattern_product(&G, &data.S, n);
    }
    equation->X_pattern = equation->K_pattern = (Pattern){{0}};
    for (int i = 0; every_state && i < n; i++)
        equation->X_pattern.row[i] = (uint64_t)1 << i;
    equation->sparsity = data;
    close_patterns(&data, &equation->X_pattern, &equation->K_pattern);
}

void write_solution(double *out, const Equation *equation, Matrix X) {
    int rows[LARGEST], columns[LARGEST];
    state_exponents(rows, equation, -1, -equation->balance.time);
    state_exponents(columns, equation, -1, 0);
    write_rescaled(out, X, rows, columns);
}

void write_gain(double *out, const Equation *equation, Matrix K) {
    int columns[LARGEST];
    state_exponents(columns, equation, -1, 0);
    write_rescaled(out, K, equation->input_exponents, columns);
}
