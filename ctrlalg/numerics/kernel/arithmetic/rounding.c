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
    Pattern near_tie = {{0}};
    bool has_near_tie = false;
    for (int i = 0; i < M->rows; i++) {
        open->row[i] = 0;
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
            open->row[i] |= (uint64_t)1 << j;
            if (is_narrow && rest->radius < SLACK * fabs(half)) {
                near_tie.row[i] |= (uint64_t)1 << j;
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
                open->row[i] &= ~((uint64_t)1 << j);
            }
        }
    }
    for (int i = 0; i < M->rows; i++)
        for (int j = 0; open->row[i] && j < M->columns; j++)
            if (has(open, i, j))
                AT(rounded, i, j) = add_up(fabs(AT(high, i, j)) * (1 + SLACK), add_up(M->radius, TINY));
}

bool round_solution(Matrix rounded, Ball X, double radius, const Pattern *pattern) {
    Pattern open;
    round_entries(rounded, &open, X, radius, pattern);
    for (int i = 0; i < X->rows; i++)
        if (has(&open, i, i))
            return false;
    for (int i = 0; i < X->rows; i++) {
        for (int j = 0; j < i; j++) {
            double first = AT(rounded, i, i), second = AT(rounded, j, j);
            int depth = 2 * exponent_of(AT(rounded, i, j)) - exponent_of(first) - exponent_of(second);
            if (first != 0 && second != 0 && depth <= FLOOR_EXPONENT)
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

void write_rescaled(double *out, Matrix M, const int *rows, const int *columns) {
    for (int i = 0; i < M.rows; i++) {
        for (int j = 0; j < M.columns; j++) {
            double x = shifted(AT(M, i, j), rows[i] + columns[j]);
            if (AT(M, i, j) != 0 && !(DBL_MIN < fabs(x) && fabs(x) <= DBL_MAX))
                decline("the result overflows or is subnormal");
            *out++ = x + 0.0; /* No -0.0. */
        }
    }
}
