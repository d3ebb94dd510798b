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

static int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
_Static_assert(LARGEST <= 64, "a row of a pattern is one word");
static uint64_t full_row(int columns) { return columns ? UINT64_MAX >> (64 - columns) : 0; }

Pattern pattern_of(Matrix M) {
    Pattern pattern = {{0}};
    for (int i = 0; i < M.rows; i++)
        for (int j = 0; j < M.columns; j++)
            pattern.row[i] |= (uint64_t)(AT(M, i, j) != 0) << j;
    return pattern;
}

Pattern pattern_product(const Pattern *A, const Pattern *B, int rows) {
    Pattern product = {{0}};
    uint64_t all = 0;
    for (int k = 0; k < LARGEST; k++)
        all |= B->row[k];
    for (int i = 0; i < rows; i++)
        for (uint64_t rest = A->row[i]; rest && product.row[i] != all; rest &= rest - 1)
            product.row[i] |= B->row[lowest_bit(rest)];
    return product;
}

Pattern pattern_transposed(const Pattern *M, int rows) {
    Pattern result = {{0}};
    for (int i = 0; i < rows; i++)
        for (uint64_t rest = M->row[i]; rest; rest &= rest - 1)
            result.row[lowest_bit(rest)] |= (uint64_t)1 << i;
    return result;
}

void keep_pattern(Matrix target, const Pattern *pattern) {
    uint64_t all = full_row(target.columns);
    for (int i = 0; i < target.rows; i++)
        for (uint64_t rest = all & ~pattern->row[i]; rest; rest &= rest - 1)
            AT(target, i, lowest_bit(rest)) = 0;
}

/* Return whether the target grew. */
static bool include(Pattern *target, Pattern more) {
    uint64_t added = 0;
    for (int i = 0; i < LARGEST; i++) {
        added |= more.row[i] & ~target->row[i];
        target->row[i] |= more.row[i];
    }
    return added != 0;
}

static bool is_full(const Pattern *M, int rows, int columns) {
    for (int i = 0; i < rows; i++)
        if (M->row[i] != full_row(columns))
            return false;
    return true;
}

void close_patterns(const Sparsity *data, Pattern *X, Pattern *K) {
    int n = data->states, m = data->inputs;
    Pattern B_transposed = pattern_transposed(&data->B, n);
    include(X, data->Q);
    include(K, pattern_transposed(&data->S, n));
    bool grew = true;
    while (grew && !(is_full(X, n, n) && is_full(K, m, n))) {
        Pattern H = data->R, XA = pattern_product(X, &data->A, n), AX = pattern_transposed(&XA, n);
        Pattern BX = pattern_product(&B_transposed, X, m), K_transposed = pattern_transposed(K, m);
        grew = include(X, pattern_product(&K_transposed, K, n));
        if (data->discrete) {
            grew |= include(X, pattern_product(&AX, &data->A, n));
            grew |= include(K, pattern_product(&BX, &data->A, m));
            include(&H, pattern_product(&BX, &data->B, m));
        } else {
            grew |= include(X, XA);
            grew |= include(X, AX);
            grew |= include(K, BX);
        }
        grew |= include(K, pattern_product(&H, K, m));
    }
}
