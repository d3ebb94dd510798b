/* Bartels and Stewart's back substitution, which only proposes. LAPACK's dtrsyl pivots in each 2 by 2
 * block, and takes ten times as long as the formula here. */

#include "large.h"

/* A diagonal block of a real Schur form: [a], or [a above; below a] with above * below < 0. */
typedef struct {
    int first, size;
    double a, above, below;
} Block;

typedef struct {
    Block block[LARGEST_SYLVESTER];
    int count;
    double largest; /* The largest entry of any block. */
} Blocks;

static bool find_blocks(Array T, Blocks *found) {
    found->count = 0;
    found->largest = 0;
    for (int k = 0; k < T.rows;) {
        Block block = {k, 1, ENTRY(T, k, k), 0, 0};
        if (k + 1 < T.rows && ENTRY(T, k + 1, k) != 0) {
            block = (Block){k, 2, block.a, ENTRY(T, k, k + 1), ENTRY(T, k + 1, k)};
            if (ENTRY(T, k + 1, k + 1) != block.a || !(block.above * block.below < 0))
                return false;
        }
        found->largest = larger(found->largest, fabs(block.a) + fabs(block.above) + fabs(block.below));
        found->block[found->count++] = block;
        k += block.size;
    }
    return true;
}

/* Then no fourth power in `solve_block` overflows or underflows. */
static bool is_clearly_regular(const Blocks *left, const Blocks *right) {
    double scale = larger(left->largest, right->largest);
    bool is_regular = 0x1p-100 < scale && scale < 0x1p100;
    for (int i = 0; i < left->count; i++)
        for (int j = 0; j < right->count; j++)
            is_regular &= fabs(left->block[i].a + right->block[j].a) > 0x1p-50 * scale;
    return is_regular;
}

/* Solve (s + N) Y + Y P = C in place, where N and P are the blocks of T and S' without their diagonals.
 * Their squares are numbers, so (u + 2 s N) Y = (s + N) C - C P with u = s^2 + N^2 - P^2, and the
 * inverse of u + 2 s N is (u - 2 s N) / (u^2 - 4 s^2 N^2). */
static void solve_block(Block left, Block right, double y[2][2]) {
    double s = left.a + right.a;
    if (left.size + right.size == 2) {
        y[0][0] *= 1 / s;
        return;
    }
    double N[2] = {left.above, left.below}, P[2] = {right.above, right.below}, r[2][2];
    double u = s * s + (N[0] * N[1] - P[0] * P[1]), reciprocal = 1 / (u * u - 4 * s * s * N[0] * N[1]);
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            r[i][j] = s * y[i][j] + (N[i] * y[1 - i][j] - y[i][1 - j] * P[j]);
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            y[i][j] = (u * r[i][j] - 2 * s * N[i] * r[1 - i][j]) * reciprocal;
}

/* Solve for the rows of one block of T, from the last column to the first. */
static void solve_rows(Block left, const Blocks *right, double (*S_columns)[LARGEST_SYLVESTER], Array C) {
    for (int k = right->count - 1; k >= 0; k--) {
        Block block = right->block[k];
        double y[2][2] = {{0}};
        for (int i = 0; i < left.size; i++)
            for (int j = 0; j < block.size; j++)
                y[i][j] = ENTRY(C, left.first + i, block.first + j);
        solve_block(left, block, y);
        const double *first = S_columns[block.first], *second = S_columns[block.first + block.size - 1];
        for (int i = 0; i < left.size; i++) {
            double *restrict row = &ENTRY(C, left.first + i, 0);
            for (int j = 0; j < block.first; j++)
                row[j] -= y[i][0] * first[j] + y[i][1] * second[j];
            row[block.first + block.size - 1] = y[i][1];
            row[block.first] = y[i][0];
        }
    }
}

bool solve_sylvester(Array T, Array S, Array C) {
    Blocks left, right;
    if (!find_blocks(T, &left) || !find_blocks(S, &right) || !is_clearly_regular(&left, &right))
        return false;
    double S_columns[LARGEST_SYLVESTER][LARGEST_SYLVESTER], factors[LARGEST_SYLVESTER];
    const double *rows[LARGEST_SYLVESTER];
    for (int j = 0; j < S.rows; j++)
        for (int i = 0; i < j; i++)
            S_columns[j][i] = ENTRY(S, i, j);
    for (int i = 0; i < C.rows; i++)
        rows[i] = &ENTRY(C, i, 0);
    for (int k = left.count - 1; k >= 0; k--) {
        int first = left.block[k].first, end = first + left.block[k].size, solved = (int)T.rows - end;
        for (int i = first; i < end; i++) {
            for (int j = 0; j < solved; j++)
                factors[j] = -ENTRY(T, i, end + j);
            loops->add_rows(&ENTRY(C, i, 0), C.columns, factors, rows + end, solved);
        }
        solve_rows(left.block[k], &right, S_columns, C);
    }
    return true;
}
