/* Zeros that follow from the zeros of the data.
 *
 * Read a pattern as the space of matrices that vanish outside it, and use the letters of kantorovich.c.
 * Call a symmetric pattern X and a pattern K closed if, with F = A + B K and H = R (+ B'X B),
 *
 *     X holds Q, L(X) and K'K,   and   K holds S', B'X M and H K.
 *
 * It is enough to check that with A for F: the terms with B K then lie in K'K and H K.
 * An invertible linear map that takes a space into itself has an inverse that does so too. So if X~ and K~
 * lie in closed patterns, the fixed-point map of kantorovich.c keeps X, and Brouwer's theorem applies within
 * it: the solution and its gain lie in the patterns. Without inputs this is just X = -L^-1(Q).
 */

#include "theorems.h"

/* X becomes the sum of all L^k X R^k, where in continuous time L and R also hold the identity. Each step
 * doubles the number of terms. If the next 2^t terms add nothing to the first 2^t, no later term does. */
void close_linear(bool discrete, Pattern *X, const Pattern *left, const Pattern *right) {
    size_t start = mark();
    Pattern L = pattern_copy(left), R = pattern_copy(right);
    if (!discrete) {
        include_diagonal(&L);
        include_diagonal(&R);
    }
    while (!is_full(X)) {
        Pattern LX = pattern_product(&L, X);
        if (!include(X, pattern_product(&LX, &R)))
            break;
        L = pattern_product(&L, &L);
        R = pattern_product(&R, &R);
    }
    release(start);
}

void close_patterns(const Sparsity *data, Pattern *X, Pattern *K) {
    Pattern A_transposed = pattern_transposed(&data->A), B_transposed = pattern_transposed(&data->B);
    include(X, data->Q);
    include(K, pattern_transposed(&data->S));
    for (bool grew = true; grew && !(is_full(X) && is_full(K));) {
        size_t start = mark();
        close_linear(data->discrete, X, &A_transposed, &data->A);
        Pattern H = pattern_copy(&data->R), BX = pattern_product(&B_transposed, X);
        Pattern K_transposed = pattern_transposed(K);
        grew = include(X, pattern_product(&K_transposed, K));
        if (data->discrete) {
            grew |= include(K, pattern_product(&BX, &data->A));
            include(&H, pattern_product(&BX, &data->B));
        } else {
            grew |= include(K, BX);
        }
        grew |= include(K, pattern_product(&H, K));
        release(start);
    }
}
