/* Balls of matrices, with midpoints of any length.
 *
 * Midpoints are computed exactly. An entry of a digit is an integer of size at most 2^21, and a product
 * keeps its first LONGEST places, at the k-th of which k pairs of digits meet. So all partial sums have a
 * size of at most 30 * 64 * 2^42 = 0.9375 * 2^53.
 * Whatever is left out goes to the radius, by the triangle inequality and |A B| <= |A| |B|.
 */

#include "arithmetic.h"

/* Carries out of 2^53 reach this many digits further. */
enum { CARRY_DIGITS = 2, LONGEST = MOST_DIGITS - CARRY_DIGITS };

_Static_assert((int64_t)LONGEST * LARGEST << (2 * DIGIT_BITS - 2) <= (int64_t)15 << 49, "exact products");

static int size_of(Ball M) { return padded_size(M->rows, M->columns); }
static int top_level(Ball M) { return M->level + M->count - 1; }
static int most(int a, int b) { return a > b ? a : b; }
static int least(int a, int b) { return a < b ? a : b; }

/* A sum of up to 64^2 squares errs by about 2^-41 at most, relatively, if nothing underflows. */
static double root_up(double squares) { return sqrt(squares) * (1 + 0x1p-40); }

Matrix digit(Ball M, int k) {
    return (Matrix){M->rows, M->columns, padded(M->columns, COLUMN_GROUP), M->digits + k * size_of(M)};
}

BallData *blank_ball(int rows, int columns, int level, int count) {
    if (count <= 0)
        level = count = 0;
    if (level < LOWEST_LEVEL || level + count > HIGHEST_LEVEL || count > LONGEST)
        decline("a number is out of range");
    BallData *M = allocate(sizeof *M);
    M->rows = rows;
    M->columns = columns;
    M->level = level;
    M->count = count;
    M->mid_norm = M->radius = 0;
    size_t bytes = sizeof(double) * size_of(M) * (count + CARRY_DIGITS);
    M->digits = memset(allocate(bytes), 0, bytes);
    return M;
}

/* Drop zeros at the top, and at the bottom the digits whose norms are within the tolerance. */
static Ball trimmed(BallData *M, double tolerance) {
    while (M->count > 0 && M->norms[M->count - 1] == 0)
        M->count--;
    int dropped = 0;
    for (; dropped < M->count && M->norms[dropped] <= tolerance; dropped++)
        M->radius = add_up(M->radius, M->norms[dropped]);
    M->digits += dropped * size_of(M);
    M->level += dropped;
    M->count -= dropped;
    for (int k = 0; k < M->count; k++) {
        M->norms[k] = M->norms[k + dropped];
        M->mid_norm = add_up(M->mid_norm, M->norms[k]);
    }
    if (!(M->radius < INFINITY))
        decline("a number is out of range");
    return M;
}

Ball finish_ball(BallData *M, double tolerance) {
    int size = size_of(M), last = M->count + CARRY_DIGITS - 1;
    for (int k = 0; k <= last; k++) {
        double *low = M->digits + k * size;
        double squares = k < last ? loops->carry(low, low + size, size) : loops->sum_of_squares(low, size);
        M->norms[k] = root_up(squares) * unit(M->level + k);
    }
    M->count = last + 1;
    return trimmed(M, tolerance);
}

Ball ball_around(Matrix M, double tolerance) {
    double largest = 0;
    int size = padded_size(M.rows, M.columns);
    double squares = loops->sum_of_squares(M.at, size);
    if (!(squares < INFINITY))
        decline("a number is out of range");
    if (squares > 0x1p-900)
        largest = root_up(squares);
    else
        for (int k = 0; k < size; k++)
            largest = larger(largest, fabs(M.at[k]));
    if (largest == 0)
        return blank_ball(M.rows, M.columns, 0, 0);
    int top = most(level_of(exponent_of(largest)), LOWEST_LEVEL); /* So largest < unit(top) BASE / 2. */
    int wanted = level_of(exponent_of(tolerance) - 5);
    int bottom = least(top, most(wanted, most(top - 20, LOWEST_LEVEL)));
    BallData *ball = blank_ball(M.rows, M.columns, bottom, top - bottom + 1);
    /* `rest` is in the unit of the next digit. It starts in the spare digit above the top. */
    double *rest = digit(ball, ball->count).at;
    loops->add_multiple(rest, unit(-top), M.at, size);
    double rest_norm = INFINITY;
    for (int k = ball->count - 1; k >= 0; k--) {
        ball->norms[k] = 0;
        if (rest_norm == 0)
            continue;
        loops->split(rest, digit(ball, k).at, size);
        ball->norms[k] = root_up(loops->sum_of_squares(digit(ball, k).at, size)) * unit(bottom + k);
        rest_norm = root_up(loops->sum_of_squares(rest, size)) * unit(bottom + k - 1);
    }
    /* Entries below 2^-511 units, whose squares underflow, add up to less than the second term. */
    ball->radius = add_up(rest_norm, multiply_up(0x1p-500, unit(top)));
    return trimmed(ball, 0);
}

Ball ball_with_radius(Ball M, double radius) {
    BallData *result = allocate(sizeof *result);
    *result = *M;
    result->radius = radius;
    return result;
}

/* The Frobenius norm is at most the 2-norm times the root of the order. */
Ball ball_within(Ball M, double distance) {
    return ball_with_radius(M, multiply_up(distance, root_up(M->rows)));
}

void release_but(size_t position, Ball *kept, int count) {
    BallData heads[2];
    for (int k = 0; k < count; k++)
        heads[k] = *kept[k];
    release(position);
    for (int k = 0; k < count; k++)
        heads[k].digits = move_down(heads[k].digits, sizeof(double) * size_of(&heads[k]) * heads[k].count);
    for (int k = 0; k < count; k++)
        kept[k] = ball_with_radius(&heads[k], heads[k].radius);
}

Ball point_near(Matrix M) { return ball_with_radius(ball_around(M, 0x1p-48 * frobenius(M)), 0); }

/* Summed from the bottom. The digits under an entry's first add up to about half its unit at most, so no
 * partial sum is much larger than the entry, and they shrink by BASE from digit to digit. */
Matrix midpoint(Ball M) {
    Matrix result = zeros(M->rows, M->columns);
    for (int k = 0; k < M->count; k++)
        add_multiple(result, unit(M->level + k), digit(M, k));
    return result;
}

static void accumulate(BallData *target, double sign, Ball M) {
    for (int k = 0; k < M->count; k++) {
        int place = M->level + k - target->level;
        if (place >= 0)
            add_multiple(digit(target, place), sign, digit(M, k));
        else
            target->radius = add_up(target->radius, M->norms[k]);
    }
    target->radius = add_up(target->radius, M->radius);
}

static Ball combination(Ball A, double sign, Ball B) {
    Ball first = A->count ? A : B, second = B->count ? B : A;
    int top = most(top_level(first), top_level(second));
    int bottom = most(least(first->level, second->level), top - LONGEST + 1);
    BallData *sum = blank_ball(A->rows, A->columns, bottom, top - bottom + 1);
    accumulate(sum, 1, A);
    accumulate(sum, sign, B);
    return finish_ball(sum, 0);
}

Ball ball_sum(Ball A, Ball B) { return combination(A, 1, B); }

Ball ball_difference(Ball A, Ball B) { return combination(A, -1, B); }

static Ball product(Ball A, bool transpose, Ball B, double tolerance) {
    int top = top_level(A) + top_level(B), bottom = top + 1;
    for (int i = 0; i < A->count; i++)
        for (int j = 0; j < B->count; j++)
            if (A->norms[i] * B->norms[j] > tolerance)
                bottom = least(bottom, A->level + i + B->level + j);
    bottom = most(bottom, most(top - LONGEST + 1, LOWEST_LEVEL));
    BallData *C = blank_ball(transpose ? A->columns : A->rows, B->columns, bottom, top - bottom + 1);
    C->radius = add_up(multiply_up(norm(A), B->radius), multiply_up(A->radius, B->mid_norm));
    for (int i = 0; i < A->count; i++) {
        Factor left = as_factor(digit(A, i), transpose);
        for (int j = 0; j < B->count; j++) {
            int place = A->level + i + B->level + j - bottom;
            if (place >= 0 && A->norms[i] * B->norms[j] > tolerance)
                loops->add_product(digit(C, place).at, &left, digit(B, j).at, digit(B, j).stride);
            else
                C->radius = add_up(C->radius, multiply_up(A->norms[i], B->norms[j]));
        }
    }
    return finish_ball(C, tolerance);
}

Ball ball_product(Ball A, Ball B, double tolerance) { return product(A, false, B, tolerance); }

Ball ball_transposed_product(Ball A, Ball B, double tolerance) { return product(A, true, B, tolerance); }

/* Add the transposed digits of M to those of `target`, which has the same levels. */
static void add_transposed(BallData *target, Ball M) {
    for (int k = 0; k < M->count; k++) {
        Matrix to = digit(target, k), from = digit(M, k);
        for (int i = 0; i < from.rows; i++)
            for (int j = 0; j < from.columns; j++)
                AT(to, j, i) += AT(from, i, j);
    }
    target->radius = add_up(target->radius, M->radius);
}

Ball ball_transposed(Ball M) {
    BallData *result = blank_ball(M->columns, M->rows, M->level, M->count);
    add_transposed(result, M);
    return finish_ball(result, 0);
}

Ball ball_plus_transposed(Ball M) {
    BallData *result = blank_ball(M->rows, M->columns, M->level, M->count);
    accumulate(result, 1, M);
    add_transposed(result, M);
    return finish_ball(result, 0);
}

/* |trace E| is at most the Frobenius norm of E times the root of its order. */
Ball ball_trace(Ball M) {
    BallData *result = blank_ball(1, 1, M->level, M->count);
    for (int k = 0; k < M->count; k++)
        for (int i = 0; i < M->rows; i++)
            digit(result, k).at[0] += AT(digit(M, k), i, i);
    result->radius = multiply_up(M->radius, root_up(M->rows));
    return finish_ball(result, 0);
}

/* For s > 0 and x > 0, |sqrt(x) - s| = |x - s^2| / (sqrt(x) + s) <= |x - s^2| / s. */
Ball enclose_root(Ball x) {
    Matrix change = midpoint(x);
    if (!(change.at[0] > 2 * x->radius))
        return NULL;
    double first = change.at[0] = sqrt(change.at[0]);
    Ball s = ball_with_radius(ball_around(change, 0), 0);
    change.at[0] = midpoint(ball_difference(x, ball_product(s, s, 0))).at[0] / (2 * first);
    s = ball_with_radius(ball_sum(s, point_near(change)), 0);
    double residual = norm(ball_difference(x, ball_product(s, s, 0)));
    return ball_with_radius(s, divide_up(residual, midpoint(s).at[0] * (1 - 0x1p-49)));
}

Ball ball_halved(Ball M) {
    BallData *result = blank_ball(M->rows, M->columns, M->level - 1, M->count);
    for (int k = 0; k < M->count; k++)
        add_multiple(digit(result, k), BASE / 2, digit(M, k));
    result->radius = multiply_up(M->radius, 0.5);
    return finish_ball(result, 0);
}
