/* The H2 norm: the root of trace(C W C' + D D'), where W is the controllability Gramian. */

#include <limits.h>

#include "solvers.h"

/* The largest exponent of M with its columns rescaled, or `least`. */
static int top_exponent(const Input *M, const int *columns, int least) {
    for (int i = 0; M && i < M->values.rows; i++)
        for (int j = 0; j < M->values.columns; j++)
            if (AT(M->values, i, j) != 0 && exponent_of(AT(M->values, i, j)) + columns[j] > least)
                least = exponent_of(AT(M->values, i, j)) + columns[j];
    return least;
}

/* Enclose trace(C W C') for every W within `radius` of the point X. A change E moves it by at most
 * |E| trace(C C'). */
Ball output_energy(Ball C, Ball X, double radius) {
    double tolerance = radius * norm(C) / 16;
    Ball XC = ball_product(X, ball_transposed(C), tolerance);
    Ball energy = ball_trace(ball_product(C, XC, tolerance * norm(C)));
    double change = multiply_up(radius, multiply_up(norm(C), norm(C)));
    return ball_with_radius(energy, add_up(energy->radius, change));
}

void solve_h2_norm(void *argument) {
    Problem *problem = argument;
    const Input *C = read_input(problem->C, false), *D = read_input(problem->D, false);
    if (!problem->discrete && D) {
        if (top_exponent(D, NO_EXPONENTS, INT_MIN) != INT_MIN)
            decline("there is a direct feedthrough");
        D = NULL;
    }
    Linear linear;
    start_linear(&linear, problem);
    /* The outputs are scaled alike, so that the largest entry of the balanced C and D is near 1. */
    int states[LARGEST], outputs[LARGEST];
    for (int j = 0; j < linear.equation.states; j++)
        states[j] = -linear.equation.balance.states[j];
    int top = top_exponent(D, NO_EXPONENTS, top_exponent(C, states, INT_MIN));
    if (top == INT_MIN)
        decline("there is no output");
    for (int i = 0; i < C->values.rows; i++)
        outputs[i] = -top;

    for (;; refine_linear(&linear)) {
        if (!may_decide(linear.X, linear.radius))
            continue;
        size_t start = mark();
        int bits = linear.equation.bits;
        Ball square = output_energy(load(C, outputs, states, bits), linear.X, linear.radius);
        if (D) {
            Ball feedthrough = load(D, outputs, NO_EXPONENTS, bits);
            square = ball_sum(square, ball_trace(ball_transposed_product(feedthrough, feedthrough, 0)));
        }
        Ball root = enclose_root(square);
        Matrix rounded = zeros(1, 1);
        Pattern one_entry = pattern_of(identity(1));
        if (root && round_solution(rounded, root, 0, &one_entry, 0)) {
            int exponent = top - linear.equation.balance.time / 2;
            write_rescaled(problem->X, rounded, (Units){&exponent, NO_EXPONENTS, false});
            problem->proved = PROVED_SOLUTION;
            return;
        }
        release(start);
    }
}
