/* The Neumann series: if |I - Y M| <= d < 1, then M is invertible and |M^-1| <= |Y| / (1 - d). */

#include "theorems.h"

enum { MOST_STEPS = 24 };

double inverse_bound(Ball M, Matrix guess) {
    if (!(frobenius(guess) < 0x1p300))
        return INFINITY;
    size_t start = mark();
    /* Any Y will do, and a short one is cheaper. */
    Ball Y = ball_with_radius(ball_around(guess, 0x1p-8 / norm(M)), 0);
    Ball defect = ball_difference(point_near(identity(M->rows)), ball_product(Y, M, 0x1p-8));
    double rest = subtract_down(1, norm(defect));
    double bound = rest > 0 ? divide_up(norm(Y), rest) : INFINITY;
    release(start);
    return bound;
}

/* For any Z, M^-1 C = Z + M^-1 (C - M Z). */
Ball enclose_quotient(Ball M, Matrix guess, double bound, Ball C, double tolerance) {
    size_t start = mark();
    Ball Z = NULL, rest = C;
    for (int step = 1;; step++) {
        double before = rest->mid_norm;
        Ball change = point_near(times(guess, midpoint(rest)));
        Z = Z ? ball_sum(Z, change) : change;
        rest = ball_difference(rest, ball_product(M, change, tolerance / bound / 16));
        bool is_small = rest->mid_norm <= larger(tolerance / bound, rest->radius);
        if (is_small || rest->mid_norm > before / 4 || step == MOST_STEPS)
            return ball_with_radius(Z, add_up(Z->radius, multiply_up(bound, norm(rest))));
        release_but(start, &Z, &rest);
    }
}
