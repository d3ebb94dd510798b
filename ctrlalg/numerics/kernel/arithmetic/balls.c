/* Balls of matrices, with midpoints of any length.
 *
 * Sums of midpoints are exact. Whatever is left out goes to the radius, by the triangle inequality.
 */

#include "arithmetic.h"

_Static_assert(LARGEST <= 256, "`root_up` needs that");

static int size_of(Ball M) { return padded_size(M->rows, M->columns); }
static int top_level(Ball M) { return M->level + M->count - 1; }

/* A sum of up to 256^2 squares errs by about 2^-37 at most, relatively, if nothing underflows. */
static double root_up(double squares) { return sqrt(squares) * (1 + 0x1p-37); }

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
    /* `finish_ball` clears the digits for the carries, if it needs them. */
    size_t bytes = sizeof(double) * size_of(M);
    M->digits = memset(allocate(bytes * (count + CARRY_DIGITS)), 0, bytes * count);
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
    for (int k = 0; k < M->count; k++) {
        double *low = M->digits + k * size, squares = 0;
        if (k == M->count - 1) {
            squares = loops->sum_of_squares(low, size);
            if (k < last && squares > BASE * BASE / 4 && largest_entry(digit(M, k)) > BASE / 2)
                memset(digit(M, M->count++).at, 0, sizeof(double) * size);
        }
        if (k < M->count - 1)
            squares = loops->carry(low, low + size, size);
        M->norms[k] = root_up(squares) * unit(M->level + k);
    }
    return trimmed(M, tolerance);
}

Ball ball_around(Matrix M, double tolerance) {
    int size = padded_size(M.rows, M.columns);
    if (!(loops->sum_of_squares(M.at, size) < INFINITY))
        decline("a number is out of range");
    double largest = largest_entry(M);
    if (largest == 0)
        return blank_ball(M.rows, M.columns, 0, 0);
    int top = most(level_of(exponent_of(largest)), LOWEST_LEVEL); /* So largest < unit(top) BASE / 2. */
    int wanted = level_of(exponent_of(tolerance) - 5);
    int bottom = fewest(top, most(wanted, most(top - 20, LOWEST_LEVEL)));
    BallData *ball = blank_ball(M.rows, M.columns, bottom, top - bottom + 1);
    /* `rest` is in the unit of the next digit. It starts in the spare digit above the top. */
    double *rest = memset(digit(ball, ball->count).at, 0, sizeof(double) * size);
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

void keep_only(size_t position, Ball *const kept[MOST_KEPT]) {
    BallData heads[MOST_KEPT];
    int count = 0;
    for (; count < MOST_KEPT && kept[count]; count++)
        heads[count] = **kept[count];
    release(position);
    for (int k = 0; k < count; k++)
        heads[k].digits = move_down(heads[k].digits, sizeof(double) * size_of(&heads[k]) * heads[k].count);
    for (int k = 0; k < count; k++)
        *kept[k] = ball_with_radius(&heads[k], heads[k].radius);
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

void accumulate(BallData *target, double sign, Ball M) {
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
    int bottom = most(fewest(first->level, second->level), top - LONGEST + 1);
    BallData *sum = blank_ball(A->rows, A->columns, bottom, top - bottom + 1);
    accumulate(sum, 1, A);
    accumulate(sum, sign, B);
    return finish_ball(sum, 0);
}

Ball ball_sum(Ball A, Ball B) { return combination(A, 1, B); }

Ball ball_difference(Ball A, Ball B) { return combination(A, -1, B); }

/* Add the transposed digits of M to those of `target`, which has the same levels. */
static void accumulate_transposed(BallData *target, Ball M) {
    for (int k = 0; k < M->count; k++)
        add_transposed(digit(target, k), digit(M, k));
    target->radius = add_up(target->radius, M->radius);
}

Ball ball_transposed(Ball M) {
    BallData *result = blank_ball(M->columns, M->rows, M->level, M->count);
    accumulate_transposed(result, M);
    return finish_ball(result, 0);
}

Ball ball_plus_transposed(Ball M) {
    BallData *result = blank_ball(M->rows, M->columns, M->level, M->count);
    accumulate(result, 1, M);
    accumulate_transposed(result, M);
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
