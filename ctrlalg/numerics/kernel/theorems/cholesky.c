/* The theorem of numerics/theorems/cholesky.py. Let W >= l I have the order n, and let C be upper triangular
 * with a positive diagonal and |W - C'C| <= e, where (n + 1) e < l. Then each entry of the Cholesky factor of
 * W differs from that of C by at most e / (l - (n + 1) e) times the 1-norm of its column of C.
 */

#include "theorems.h"

/* If |Y'W Y - I| <= d < 1, then Y is invertible and W >= (1 - d) / |Y|^2 I. */
double least_eigenvalue(double defect, double Y_norm) {
    double rest = subtract_down(1, defect);
    return rest > 0 ? subtract_down(rest / multiply_up(Y_norm, Y_norm), TINY) : 0;
}

double factor_radius(Ball C, double residual, double least) {
    Matrix mid = midpoint(C);
    double widest = 0;
    for (int j = 0; j < mid.rows; j++) {
        double sum = 0;
        for (int i = 0; i <= j; i++)
            sum += fabs(AT(mid, i, j));
        widest = larger(widest, sum * (1 + 0x1p-43));
        if (!(AT(mid, j, j) > 0))
            return INFINITY;
    }
    double margin = subtract_down(least, multiply_up(mid.rows + 1, residual));
    return margin > 0 ? multiply_up(divide_up(residual, margin), widest) : INFINITY;
}

/* A step of elimination on row k fills entry (i, j) only if (k, i) and (k, j) are filled. */
Pattern factor_pattern(const Pattern *W, int size) {
    Pattern R = pattern_copy(W);
    for (int k = 0; k < size; k++) {
        for (int j = 0; j < k; j++)
            set_entry(&R, k, j, false);
        for (int i = k + 1; i < size; i++)
            for (int w = 0; has(&R, k, i) && w < R.words; w++)
                R.bits[i * R.words + w] |= R.bits[k * R.words + w];
    }
    return R;
}
