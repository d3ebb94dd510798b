/* The inner loops. vectors.c includes this file once for each instruction set, with these macros:
 * NAMED(name), TARGET, LANES and MULTIPLY_ADD(a, b, c). On digits every product and sum of `add_product`
 * is an exact integer, so it does not matter whether MULTIPLY_ADD is fused.
 */

#define Vector NAMED(Vector)
typedef double Vector __attribute__((vector_size(8 * LANES), may_alias));

/* Add to ROW_GROUP rows and `width` vectors of C, whose sums stay in registers meanwhile. */
TARGET __attribute__((always_inline)) static inline void
NAMED(add_block)(double *C, const RowGroup *group, const Factor *A, const double *B, int stride,
                 Update update, int width) {
    Vector sums[ROW_GROUP][3];
    for (int i = 0; i < ROW_GROUP; i++)
        for (int j = 0; j < width; j++)
            sums[i][j] = (Vector){0};
    ptrdiff_t row_step = A->row_step;
    for (int term = 0; term < group->count; term++) {
        ptrdiff_t k = group->columns[term];
        const double *column = group->at + k * A->inner_step;
        const Vector *row = (const Vector *)(B + k * stride);
        for (int i = 0; i < ROW_GROUP; i++) {
            Vector entry = column[i * row_step] - (Vector){0};
            for (int j = 0; j < width; j++)
                sums[i][j] = MULTIPLY_ADD(entry, row[j], sums[i][j]);
        }
    }
    Vector scale = A->scale - (Vector){0};
    for (int i = 0; i < ROW_GROUP; i++) {
        Vector *target = (Vector *)(C + i * stride);
        for (int j = 0; j < width; j++) {
            if (update == REPLACE)
                target[j] = scale * sums[i][j];
            else
                target[j] = MULTIPLY_ADD(scale, sums[i][j], target[j]);
        }
    }
}

TARGET static void NAMED(add_product)(double *C, const Factor *A, const double *B, int stride,
                                      Update update) {
    RowGroup group;
    group.count = 0;
    for (int i = 0; i < A->rows; i += ROW_GROUP, C += ROW_GROUP * stride) {
        find_columns(&group, A, i);
        if (group.count == 0 && update != REPLACE)
            continue;
        int j = update == ADD_UPPER_TRIANGLE ? i / LANES * LANES : 0;
        for (; stride - j >= 3 * LANES && stride - j != 4 * LANES; j += 3 * LANES)
            NAMED(add_block)(C + j, &group, A, B + j, stride, update, 3);
        for (; stride - j >= 2 * LANES; j += 2 * LANES)
            NAMED(add_block)(C + j, &group, A, B + j, stride, update, 2);
        if (j < stride)
            NAMED(add_block)(C + j, &group, A, B + j, stride, update, 1);
    }
}

TARGET static void NAMED(add_multiple)(double *y, double factor, const double *x, int count) {
    for (int k = 0; k < count / LANES; k++)
        ((Vector *)y)[k] += factor * ((const Vector *)x)[k];
}

TARGET static inline double NAMED(total)(Vector parts) {
    double total = 0;
    for (int lane = 0; lane < LANES; lane++)
        total += parts[lane];
    return total;
}

TARGET static double NAMED(sum_of_squares)(const double *x, int count) {
    Vector squares = {0};
    for (int k = 0; k < count / LANES; k++)
        squares += ((const Vector *)x)[k] * ((const Vector *)x)[k];
    return NAMED(total)(squares);
}

/* Doubles near 1.5 * 2^52 are one apart, so this rounds any |x| <= 2^51. */
TARGET static inline Vector NAMED(nearest_integers)(Vector x) { return (x + 0x1.8p52) - 0x1.8p52; }

TARGET static double NAMED(carry)(double *low, double *high, int count) {
    Vector squares = {0};
    for (int k = 0; k < count / LANES; k++) {
        Vector carried = NAMED(nearest_integers)(((Vector *)low)[k] * (1 / BASE));
        Vector left = ((Vector *)low)[k] - carried * BASE;
        ((Vector *)low)[k] = left;
        ((Vector *)high)[k] += carried;
        squares += left * left;
    }
    return NAMED(total)(squares);
}

TARGET static void NAMED(split)(double *rest, double *digit, int count) {
    for (int k = 0; k < count / LANES; k++) {
        Vector whole = NAMED(nearest_integers)(((Vector *)rest)[k]);
        ((Vector *)digit)[k] = whole;
        ((Vector *)rest)[k] = (((Vector *)rest)[k] - whole) * BASE;
    }
}

TARGET static void NAMED(panel_product)(double *C, const SparseColumn *A, ptrdiff_t count, const double *B) {
    for (int start = 0; start < PANEL; start += 3 * LANES) {
        Vector sums[ROW_GROUP][3] = {0};
        for (const SparseColumn *column = A; column < A + count; column++) {
            const Vector *row = (const Vector *)(B + column->index * PANEL + start);
            for (int i = 0; i < ROW_GROUP; i++)
                for (int j = 0; j < 3; j++)
                    sums[i][j] = MULTIPLY_ADD(column->entries[i] - (Vector){0}, row[j], sums[i][j]);
        }
        for (int i = 0; i < ROW_GROUP; i++)
            for (int j = 0; j < 3; j++)
                ((Vector *)(C + i * PANEL + start))[j] = sums[i][j];
    }
}

#define Unaligned NAMED(Unaligned)
typedef double Unaligned __attribute__((vector_size(8 * LANES), may_alias, aligned(8)));

/* Add to `width` vectors of y from entry j on, which stay in registers meanwhile. */
TARGET __attribute__((always_inline)) static inline void
NAMED(add_pieces)(double *y, ptrdiff_t j, const double *factors, const double *const *rows, int terms,
                  int width) {
    Vector sums[4];
    for (int v = 0; v < width; v++)
        sums[v] = ((Unaligned *)(y + j))[v];
    for (int k = 0; k < terms; k++)
        for (int v = 0; v < width; v++)
            sums[v] = MULTIPLY_ADD(factors[k] - (Vector){0}, ((const Unaligned *)(rows[k] + j))[v], sums[v]);
    for (int v = 0; v < width; v++)
        ((Unaligned *)(y + j))[v] = sums[v];
}

TARGET static void NAMED(add_rows)(double *y, ptrdiff_t length, const double *factors,
                                   const double *const *rows, int terms) {
    ptrdiff_t j = 0;
    for (; j + 4 * LANES <= length; j += 4 * LANES)
        NAMED(add_pieces)(y, j, factors, rows, terms, 4);
    for (; j + LANES <= length; j += LANES)
        NAMED(add_pieces)(y, j, factors, rows, terms, 1);
    for (int k = 0; k < terms; k++)
        for (ptrdiff_t last = j; last < length; last++)
            y[last] += factors[k] * rows[k][last];
}

/* The total may have any size. Doubles from 2^52 on are integers, and up to 2^53 they are one apart. */
TARGET static inline void NAMED(split_entry)(double total, double *digit, double *carry) {
    double quotient = total * (1 / BASE);
    double rounder = copysign(fabs(quotient) < 0x1p52 ? 0x1p52 : 0, quotient);
    *carry = (quotient + rounder) - rounder;
    *digit = total - *carry * BASE;
}

TARGET static void NAMED(split_row)(double *restrict total, double *restrict carry, ptrdiff_t length) {
    for (ptrdiff_t j = 0; j < length; j++)
        NAMED(split_entry)(total[j], &total[j], &carry[j]);
}

TARGET static void NAMED(split_sum)(const double *x, double factor, const double *y, double *restrict digit,
                                    double *restrict carry, ptrdiff_t length) {
    for (ptrdiff_t j = 0; j < length; j++)
        NAMED(split_entry)(x[j] + factor * y[j] + carry[j], &digit[j], &carry[j]);
}

static const Loops NAMED(loops) = {
    NAME, NAMED(add_product), NAMED(add_multiple), NAMED(sum_of_squares), NAMED(carry), NAMED(split),
    NAMED(panel_product), NAMED(add_rows), NAMED(split_row), NAMED(split_sum),
};

#undef Vector
#undef Unaligned
#undef NAME
#undef NAMED
#undef TARGET
#undef LANES
#undef MULTIPLY_ADD
