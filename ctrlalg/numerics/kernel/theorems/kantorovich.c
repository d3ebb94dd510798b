/* The theorem of numerics/theorems/kantorovich.py, with E = I.
 *
 * For a symmetric X~ and any K~, let F = A - B K~, and let L be its Lyapunov or Stein operator. Put
 *
 *     continuous:  M = I,  H(Y) = R                 N = L(X~) + Q - S K~ - K~'S' + K~'R K~
 *     discrete:    M = F,  H(Y) = R + B'(X~ + Y) B  W = B'X~ M + S' - R K~
 *
 * Suppose that |L^-1| <= k, and that |H(Y)^-1| <= h and |W + B'Y M| <= w for all symmetric |Y| <= r.
 * If k (|N| + h w^2) <= r, Brouwer's theorem gives a solution within r of X~, with a gain within h w of K~.
 * If the Lyapunov function holds within |B| h w of F, that solution is the stabilizing one.
 */

#include "theorems.h"

bool kantorovich(Residuals at, LyapunovFunction function, Radii *radii) {
    double k = lyapunov_bound(function, at.drift), h = at.H_inverse;
    /* Any radius may be tried. This one leaves room for h w^2 to grow over the ball. */
    double r = 2 * k * (at.N + 4 * h * at.W * at.W) + 0x1p-900 * k;
    if (!(r < INFINITY))
        return false;
    if (function.discrete) {
        /* H(Y) is within |B|^2 r of H(0), so the Neumann series bounds its inverse. */
        double rest = subtract_down(1, multiply_up(h, multiply_up(multiply_up(at.B, at.B), r)));
        if (!(rest > 0))
            return false;
        h = divide_up(h, rest);
    }
    double w = add_up(at.W, multiply_up(multiply_up(at.B, r), at.M));
    double gain = multiply_up(h, w);
    *radii = (Radii){r, gain, add_up(at.drift, multiply_up(at.B, gain))};
    bool maps_into_itself = multiply_up(k, add_up(at.N, multiply_up(gain, w))) <= r;
    return maps_into_itself && lyapunov_bound(function, radii->drift) < INFINITY;
}
