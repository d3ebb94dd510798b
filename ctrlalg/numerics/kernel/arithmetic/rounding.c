/* From a ball to the nearest doubles, with the floor that docs/proofs.md states.
 *
 * The floor compares exponents, and gives the same entries for the balanced matrices as for the user's.
 * Rounding is monotone, so an upper bound of an entry can show that it is under the floor.
 */

#include <limits.h>

#include "arithmetic.h"

enum { FLOOR_EXPONENT = -324, NONE = INT_MIN };
#define TIE_RADIUS 0x1p-161
/* The relative error of `midpoint`, with room for a few roundings. */
#define SLACK 0x1p-49

/* Half the distance from the normal double x to its neighbour on the side of `direction`, with that sign. */
static double half_gap(double x, double direction) {
    int exponent = exponent_of(x);
    bool is_inward = (x < 0) != (direction < 0);
    if (is_inward && fabs(x) == power_of_two(exponent - 1))
        exponent--;
    return copysign(shifted(1, exponent - 54), direction);
}

/* Round each entry that the ball decides. Mark the others as `open`, and give them an upper bound. */
static void round_entries(Matrix rounded, Pattern *open, Ball M, double radius, const Pattern *pattern) {
    M = ball_with_radius(M, add_up(M->radius, radius)); /* From here on, radii bound single entries. */
    /* `low` is at most 2^-51 of `high`, so x is within a factor 2 of `high` and their difference is exact. */
    Matrix high = midpoint(M), halves = zeros(M->rows, M->columns);
    Ball rest = ball_difference(M, ball_around(high, 0));
    Matrix low = midpoint(rest);
    Pattern near_tie = empty_pattern(M->rows, M->columns);
    *open = empty_pattern(M->rows, M->columns);
    bool has_near_tie = false;
    for (int i = 0; i < M->rows; i++) {
        for (int j = 0; j < M->columns; j++) {
            double x = AT(high, i, j) + AT(low, i, j);
            AT(rounded, i, j) = has(pattern, i, j) ? x : 0;
            if (!has(pattern, i, j))
                continue;
            /* The true entry is within `error` of x + offset. */
            double offset = (AT(high, i, j) - x) + AT(low, i, j);
            double error = add_up(rest->radius, SLACK * fabs(AT(low, i, j)));
            double half = half_gap(x, offset);
            bool is_narrow = 4 * error < fabs(half) && fabs(x) > 0x1p-700;
            if (is_narrow && add_up(fabs(offset), error) < fabs(half))
                continue;
            set_entry(open, i, j, true);
            if (is_narrow && rest->radius < SLACK * fabs(half)) {
                set_entry(&near_tie, i, j, true);
                AT(halves, i, j) = half;
                has_near_tie = true;
            }
        }
    }
    if (has_near_tie) {
        /* How far each entry lies past the point half way to its neighbour. */
        Ball past = ball_difference(ball_difference(M, ball_around(rounded, 0)), ball_around(halves, 0));
        Matrix beyond = midpoint(past);
        for (int i = 0; i < M->rows; i++) {
            for (int j = 0; j < M->columns; j++) {
                if (!has(&near_tie, i, j))
                    continue;
                double x = AT(rounded, i, j), half = AT(halves, i, j), distance = AT(beyond, i, j);
                if (fabs(distance) * (1 - SLACK) > past->radius)
                    AT(rounded, i, j) = (distance < 0) == (half < 0) ? x + 2 * half : x;
                else if (4 * past->radius < TIE_RADIUS * fabs(x))
                    AT(rounded, i, j) = x + half; /* The processor rounds this tie to even. */
                else
                    continue;
                set_entry(open, i, j, false);
            }
        }
    }
    for (int i = 0; i < M->rows; i++) {
        if (is_row_empty(open, i))
            continue;
        for (int j = 0; j < M->columns; j++)
            if (has(open, i, j))
                AT(rounded, i, j) = add_up(fabs(AT(high, i, j)) * (1 + SLACK), add_up(M->radius, TINY));
    }
}

bool round_solution(Matrix rounded, Ball X, double radius, const Pattern *pattern, int lowered) {
    Pattern open;
    round_entries(rounded, &open, X, radius, pattern);
    for (int i = 0; i < X->rows; i++)
        if (has(&open, i, i))
            return false;
    for (int i = 0; i < X->rows; i++) {
        for (int j = 0; j < i; j++) {
            double first = AT(rounded, i, i), second = AT(rounded, j, j);
            int depth = 2 * exponent_of(AT(rounded, i, j)) - exponent_of(first) - exponent_of(second);
            if (first != 0 && second != 0 && depth <= FLOOR_EXPONENT - 2 * lowered)
                AT(rounded, i, j) = 0;
            else if (has(&open, i, j))
                return false;
            AT(rounded, j, i) = AT(rounded, i, j);
        }
    }
    return true;
}

/* The g_ij of docs/proofs.md, or NONE. */
static int weight(Matrix K, Matrix X, int i, int j) {
    if (AT(K, i, j) == 0 || AT(X, j, j) == 0)
        return NONE;
    return 2 * exponent_of(AT(K, i, j)) - exponent_of(AT(X, j, j));
}

/* The largest weights come from the decided entries. An open one that is under their floor changes none. */
bool round_gain(Matrix rounded, Ball K, double radius, const Pattern *pattern, Matrix X) {
    Pattern open;
    round_entries(rounded, &open, K, radius, pattern);
    int row_top[LARGEST];
    for (int i = 0; i < K->rows; i++) {
        row_top[i] = NONE;
        for (int j = 0; j < K->columns; j++)
            if (!has(&open, i, j) && weight(rounded, X, i, j) > row_top[i])
                row_top[i] = weight(rounded, X, i, j);
    }
    for (int j = 0; j < K->columns; j++) {
        int relative[LARGEST], column_top = NONE;
        for (int i = 0; i < K->rows; i++) {
            int own = weight(rounded, X, i, j);
            relative[i] = own == NONE || row_top[i] == NONE ? NONE : own - row_top[i];
            if (!has(&open, i, j) && relative[i] > column_top)
                column_top = relative[i];
        }
        for (int i = 0; i < K->rows; i++) {
            if (relative[i] != NONE && column_top != NONE && relative[i] - column_top <= FLOOR_EXPONENT)
                AT(rounded, i, j) = 0;
            else if (has(&open, i, j))
                return false;
        }
    }
    return true;
}

/* An entry above the diagonal is measured by the largest of its column. */
bool round_factor(Matrix rounded, Ball R, double radius, const Pattern *pattern) {
    Pattern open;
    round_entries(rounded, &open, R, radius, pattern);
    for (int j = 0; j < R->columns; j++) {
        double top = 0;
        for (int i = 0; i <= j; i++)
            if (!has(&open, i, j))
                top = larger(top, fabs(AT(rounded, i, j)));
        for (int i = 0; i <= j; i++) {
            int depth = 2 * (exponent_of(AT(rounded, i, j)) - exponent_of(top));
            if (i < j && depth <= FLOOR_EXPONENT)
                AT(rounded, i, j) = 0;
            else if (has(&open, i, j))
                return false;
        }
    }
    return true;
}

/* The exponent of an entry in the caller's units. */
static int caller_exponent(Matrix M, int i, int j, Units units) {
    return exponent_of(AT(M, i, j)) + units.rows[i] + units.columns[j];
}

/* The exponents of the caller's entries, by their larger decided part. Infinity marks one without any. */
static Matrix known_exponents(Matrix rounded, const Pattern *open, Units units) {
    int width = units.is_complex ? 2 : 1;
    Matrix known = zeros(rounded.rows / width, rounded.columns / width);
    for (int i = 0; i < known.rows; i++) {
        for (int j = 0; j < known.columns; j++) {
            int top = NONE;
            for (int part = width * j; part < width * (j + 1); part++)
                if (!has(open, width * i, part) && AT(rounded, width * i, part) != 0)
                    top = most(top, caller_exponent(rounded, width * i, part, units));
            AT(known, i, j) = top == NONE ? INFINITY : top;
        }
    }
    return known;
}

/* Set sizes[j] to the exponent by which the floor measures entry (i, j): that of the least X_il X_kj /
 * X_kl, but no more than the largest of its row and of its column. Minus infinity means that there is no
 * floor. */
static void measure_row(double *sizes, Matrix known, int i) {
    double row_top = -INFINITY, column_tops[LARGEST];
    for (int j = 0; j < known.columns; j++) {
        sizes[j] = INFINITY;
        column_tops[j] = -INFINITY;
        if (AT(known, i, j) < INFINITY)
            row_top = larger(row_top, AT(known, i, j));
    }
    for (int k = 0; k < known.rows; k++) {
        double ratio = INFINITY; /* The least X_il / X_kl. */
        for (int l = 0; l < known.columns; l++) {
            if (AT(known, k, l) < INFINITY) {
                ratio = smaller(ratio, AT(known, i, l) - AT(known, k, l));
                column_tops[l] = larger(column_tops[l], AT(known, k, l));
            }
        }
        for (int j = 0; j < known.columns; j++)
            sizes[j] = smaller(sizes[j], ratio + AT(known, k, j));
    }
    for (int j = 0; j < known.columns; j++)
        sizes[j] = sizes[j] < INFINITY ? smaller(sizes[j], smaller(row_top, column_tops[j])) : -INFINITY;
}

/* Only an open entry can be under this floor. Of a real form, only the first row of each block is rounded. */
bool round_general(Matrix rounded, Ball X, double radius, const Pattern *pattern, int lowered, Units units) {
    int width = units.is_complex ? 2 : 1;
    Pattern open, wanted = pattern_copy(pattern);
    for (int i = 1; units.is_complex && i < X->rows; i += 2)
        memset(&wanted.bits[i * wanted.words], 0, sizeof(uint64_t) * wanted.words);
    round_entries(rounded, &open, X, radius, &wanted);
    Matrix known = {0};
    for (int i = 0; i < X->rows; i++) {
        if (is_row_empty(&open, i))
            continue;
        if (!known.at)
            known = known_exponents(rounded, &open, units);
        double sizes[LARGEST];
        measure_row(sizes, known, i / width);
        for (int j = 0; j < X->columns; j++) {
            if (!has(&open, i, j))
                continue;
            double depth = 2 * (caller_exponent(rounded, i, j, units) - sizes[j / width]);
            if (depth > FLOOR_EXPONENT - 2 * lowered)
                return false;
            AT(rounded, i, j) = 0;
        }
    }
    return true;
}

void write_rescaled(double *out, Matrix M, Units units) {
    /* The first row of each block of a real form has the real and the imaginary part, as NumPy stores
     * them. */
    for (int i = 0; i < M.rows; i += units.is_complex ? 2 : 1) {
        for (int j = 0; j < M.columns; j++) {
            double x = shifted(AT(M, i, j), units.rows[i] + units.columns[j]);
            if (AT(M, i, j) != 0 && !(DBL_MIN < fabs(x) && fabs(x) <= DBL_MAX))
                decline("the result overflows or is subnormal");
            *out++ = x + 0.0; /* No -0.0. */
        }
    }
}
