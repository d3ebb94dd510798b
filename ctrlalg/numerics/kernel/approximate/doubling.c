/* The structure-preserving doubling algorithm (Chu, Fan, Lin and Wang, 2004; Chu, Fan and Lin, 2005). */

#include "approximate.h"

/* From this order on, a closer look at the poles and steps with G in factors save more than they cost. */
enum { SMALLEST_LARGE = 24 };
/* A step in factors stops before it would cancel more than this. */
#define MOST_CANCELLED 0x1p10

/* The center of the Cayley transform. The odd factor keeps it off an eigenvalue of A. */
static double choose_shift(Hamiltonian equation) {
    Matrix A = equation.A;
    double squares = frobenius(A) * frobenius(A) + frobenius(equation.G) * frobenius(equation.Q);
    double typical = sqrt(squares / A.rows); /* About the root mean square of the poles. */
    /* A well damped plant may be stiff, and a few inputs leave most of its slow poles in place. */
    bool may_be_stiff = A.rows >= SMALLEST_LARGE && -trace(A) / A.rows > typical / 4;
    double middle = may_be_stiff && 8 * equation.G_left.columns <= A.rows ? cayley_shift(A) : 0;
    bool is_stiff = 0x1p-10 * typical < middle && middle < typical / 4; /* Far less hints at an integrator. */
    return is_stiff ? 1.6180339887 * middle : 0.6180339887 * typical;
}

/* The discrete equation with the same solution, by a Cayley transform. Of G, it has only the factors. */
static Hamiltonian to_discrete(Hamiltonian equation) {
    double shift = choose_shift(equation);
    Matrix shifted_A = copy(equation.A);
    add_to_diagonal(shifted_A, -shift);
    Matrix resolvent = inverse(shifted_A), Q_resolvent = times(equation.Q, resolvent);
    add_multiple(shifted_A, 1, times(equation.G_left, transposed(times(Q_resolvent, equation.G_right))));
    Matrix V = multiple(2 * shift, inverse(shifted_A));
    Hamiltonian result = {
        .discrete = true,
        .A = V,
        .Q = transposed_times(V, Q_resolvent),
        .G_left = times(V, equation.G_left),
        .G_right = times(resolvent, equation.G_right),
    };
    add_to_diagonal(result.A, 1);
    return result;
}

static Matrix side_by_side(Matrix left, Matrix right) {
    Matrix M = zeros(left.rows, left.columns + right.columns);
    for (int i = 0; i < M.rows; i++) {
        memcpy(&AT(M, i, 0), &AT(left, i, 0), sizeof(double) * left.columns);
        memcpy(&AT(M, i, left.columns), &AT(right, i, 0), sizeof(double) * right.columns);
    }
    return M;
}

/* Take the first steps by Woodbury's formula, each of which doubles the rank of G. Change A and X, and return
 * the G that goes with them. */
static Matrix take_factored_steps(Matrix A, Matrix X, Matrix left, Matrix right) {
    Matrix G = zeros(A.rows, A.rows);
    size_t start = mark();
    while (A.rows >= SMALLEST_LARGE && 2 * left.columns <= A.rows && frobenius(A) > 0x1p-8) {
        Matrix weighted = transposed_times(right, X), inner = times(weighted, left);
        if (!(frobenius(inner) < MOST_CANCELLED))
            break;
        add_to_diagonal(inner, 1);
        Matrix W_left = times(left, inverse(inner)); /* W G = W_left right', for W = (I + G X)^-1. */
        left = side_by_side(left, times(A, W_left));
        right = side_by_side(right, times(A, right));
        size_t step_start = mark();
        Matrix WA = copy(A);
        add_multiple(WA, -1, times(W_left, times(weighted, A)));
        add_symmetric_product(X, A, times(X, WA));
        assign(A, times(A, WA));
        release(step_start);
    }
    assign(G, times(left, transposed(right)));
    symmetrize(G);
    release(start);
    return G;
}

Matrix solve_by_doubling(Hamiltonian equation) {
    if (!equation.discrete)
        equation = to_discrete(equation);
    Matrix A = copy(equation.A), X = copy(equation.Q);
    symmetrize(X);
    Matrix G = take_factored_steps(A, X, equation.G_left, equation.G_right);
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
