/* The structure-preserving doubling algorithm (Chu, Fan, Lin and Wang, 2004; Chu, Fan and Lin, 2005). */

#include "approximate.h"

/* The discrete equation with the same solution, by a Cayley transform. */
static Hamiltonian to_discrete(Hamiltonian equation) {
    Matrix A = equation.A, G = equation.G, Q = equation.Q;
    /* About the root mean square of the poles. The odd factor keeps it off an eigenvalue of A. */
    double shift = 0.6180339887 * sqrt((frobenius(A) * frobenius(A) + frobenius(G) * frobenius(Q)) / A.rows);
    Matrix shifted_A = copy(A);
    add_to_diagonal(shifted_A, -shift);
    Matrix resolvent = inverse(shifted_A);
    Matrix resolvent_G = times(resolvent, G), Q_resolvent = times(Q, resolvent);
    add_multiple(shifted_A, 1, times(G, transposed(Q_resolvent)));
    Matrix V = multiple(2 * shift, inverse(shifted_A));
    Hamiltonian result = {true, V, times(V, transposed(resolvent_G)), transposed_times(V, Q_resolvent)};
    add_to_diagonal(result.A, 1);
    return result;
}

Matrix solve_by_doubling(Hamiltonian equation) {
    if (!equation.discrete)
        equation = to_discrete(equation);
    Matrix A = copy(equation.A), G = copy(equation.G), X = copy(equation.Q);
    symmetrize(G);
    symmetrize(X);
    /* The error of X is about |A|^2 |X|. */
    for (int step = 0; step < MOST_SQUARINGS && frobenius(A) < 0x1p200; step++) {
        size_t start = mark();
        Matrix W = times(G, X);
        add_to_diagonal(W, 1);
        W = inverse(W);
        Matrix WA = times(W, A), squared = times(A, WA);
        add_symmetric_product(X, A, times(X, WA));
        double size = frobenius(squared);
        if (size < 0x1p-16) {
            /* The next term is the last, and so small that the old W is good enough for it. */
            if (size > 0x1p-28)
                add_symmetric_product(X, squared, times(X, times(W, squared)));
            release(start);
            return X;
        }
        Matrix A_transposed = transposed(A);
        add_symmetric_product(G, A_transposed, times(times(W, G), A_transposed));
        assign(A, squared);
        release(start);
    }
    return (Matrix){0};
}
