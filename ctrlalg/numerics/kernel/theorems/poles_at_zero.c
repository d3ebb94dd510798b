/* Poles at 0 that follow from the zeros of a discrete Riccati equation, as those of a delay do.
 *
 * Let p be the characteristic polynomial of the closed loop. By the return difference equality,
 *
 *         [ z I - A   0          -B  ]
 *     det [ z Q       z A' - I   z S ]  =  +- det(R + B'X B) p(z) z^n p(1 / z),
 *         [ S'        B'         R   ]
 *
 * and z^n p(1 / z) is 1 at z = 0. Each term of the determinant has a power of z that is at least the least
 * sum of the entries' lowest powers over all permutations. So p has at least that many roots at 0.
 */

#include "theorems.h"

enum { MOST_ROWS = 3 * LARGEST, ABSENT = 1000 }; /* A zero entry is a multiple of any power. */

static int lowest_power(const Sparsity *data, int row, int column) {
    int n = data->states;
    int row_block = row < 2 * n ? row / n : 2, i = row - row_block * n;
    int column_block = column < 2 * n ? column / n : 2, j = column - column_block * n;
    if (row_block == 0 && column_block == 0 && !has(&data->A, i, j))
        return i == j ? 1 : ABSENT;
    if (row_block == 1 && column_block == 1 && i == j)
        return 0;
    const Pattern *blocks[3][3] = {
        {&data->A, NULL, &data->B},
        {&data->Q, &data->A, &data->S},
        {&data->S, &data->B, &data->R},
    };
    const Pattern *block = blocks[row_block][column_block];
    bool is_transposed = column_block == 1 || (row_block == 2 && column_block == 0);
    if (!block || !(is_transposed ? has(block, j, i) : has(block, i, j)))
        return ABSENT;
    return row_block == 1;
}

/* Kuhn's Hungarian method. It keeps u[row] + v[column] <= power, so the sum of u and v is a lower bound. */
static int least_sum(int size, short (*powers)[MOST_ROWS]) {
    int u[MOST_ROWS] = {0}, v[MOST_ROWS + 1] = {0}, row_of[MOST_ROWS + 1], sum = 0;
    for (int j = 0; j < size; j++)
        row_of[j] = -1;
    for (int row = 0; row < size; row++) {
        /* Grow a tree from a spare column that holds this row, until it reaches a free column. */
        int slack[MOST_ROWS], parent[MOST_ROWS], column = size;
        bool in_tree[MOST_ROWS + 1] = {false};
        for (int j = 0; j < size; j++)
            slack[j] = MOST_ROWS * ABSENT;
        for (row_of[size] = row; row_of[column] >= 0;) {
            int i = row_of[column], next = -1;
            in_tree[column] = true;
            for (int j = 0; j < size; j++) {
                if (in_tree[j])
                    continue;
                if (powers[i][j] - u[i] - v[j] < slack[j]) {
                    slack[j] = powers[i][j] - u[i] - v[j];
                    parent[j] = column;
                }
                if (next < 0 || slack[j] < slack[next] || (slack[j] == slack[next] && row_of[j] < 0))
                    next = j;
            }
            int step = slack[next];
            for (int j = 0; j <= size; j++) {
                if (in_tree[j]) {
                    u[row_of[j]] += step;
                    v[j] -= step;
                } else {
                    slack[j] -= step;
                }
            }
            sum += step;
            column = next;
        }
        for (; column != size; column = parent[column])
            row_of[column] = row_of[parent[column]];
    }
    return sum;
}

int poles_at_zero(const Sparsity *data) {
    bool has_full_diagonal = true;
    for (int i = 0; i < data->states; i++)
        has_full_diagonal = has_full_diagonal && has(&data->A, i, i);
    if (!data->discrete || has_full_diagonal)
        return 0;
    int size = 2 * data->states + data->inputs;
    short(*powers)[MOST_ROWS] = allocate(size * sizeof *powers);
    for (int row = 0; row < size; row++)
        for (int column = 0; column < size; column++)
            powers[row][column] = (short)lowest_power(data, row, column);
    return least_sum(size, powers);
}
