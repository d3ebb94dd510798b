/* Theorem (Lyapunov, Stein). Let P >= 0 and a > 0 satisfy -L(P) >= a I. Then F is stable, and
 * |L^-1(C)| <= |C| |P| / a for every symmetric C. The proof is in numerics/theorems/lyapunov.py.
 */

#include "theorems.h"

void require_symmetric(Ball X) {
    for (int k = 0; k < X->count; k++) {
        Matrix digits = digit(X, k);
        for (int i = 0; i < X->rows; i++)
            for (int j = 0; j < i; j++)
                if (AT(digits, i, j) != AT(digits, j, i))
                    decline("the approximate solution is not symmetric");
    }
}

Ball lyapunov_image(bool discrete, Ball F, Ball X, Ball XF, double tolerance) {
    if (discrete)
        return ball_difference(ball_transposed_product(F, XF, tolerance), X);
    return ball_plus_transposed(XF);
}

LyapunovFunction check_lyapunov_function(bool discrete, Ball F, Matrix C) {
    size_t start = mark();
    double tolerance = 0x1p-8, F_norm = norm(F);
    double PF_tolerance = tolerance / (discrete ? 1 + F_norm : 1), P_tolerance = PF_tolerance / (1 + F_norm);
    /* P holds C'C, which is semidefinite whatever C is. */
    Ball factor = ball_with_radius(ball_around(C, P_tolerance / frobenius(C)), 0);
    Ball P = ball_transposed_product(factor, factor, P_tolerance);
    Ball image = lyapunov_image(discrete, F, P, ball_product(P, F, PF_tolerance), tolerance);
    /* If |L(P) + I| <= d, then -L(P) >= (1 - d) I. */
    double defect = norm(ball_sum(image, point_near(identity(F->rows))));
    LyapunovFunction function = {discrete, F_norm, norm(P), subtract_down(1, defect)};
    release(start);
    return function;
}

/* A change D of F changes L(P) by D'P + P D, or by D'P F + F'P D + D'P D. */
double lyapunov_bound(LyapunovFunction function, double distance) {
    double factor = function.discrete ? add_up(2 * function.F_norm, distance) : 2;
    double loss = multiply_up(multiply_up(distance, function.P_norm), factor);
    double margin = subtract_down(function.margin, loss);
    return margin > 0 ? divide_up(function.P_norm, margin) : INFINITY;
}

/* The equation is the corner of that of diag(F, G), with [0 X; X' 0] and [0 C; C' 0]. As in the theorem,
 * |C| diag(P1 / a1, P2 / a2) dominates [0 X; X' 0], which gives |X|^2 <= |C|^2 |P1| |P2| / (a1 a2). */
double sylvester_bound(LyapunovFunction left, LyapunovFunction right) {
    return sqrt(multiply_up(lyapunov_bound(left, 0), lyapunov_bound(right, 0))) * UP;
}
