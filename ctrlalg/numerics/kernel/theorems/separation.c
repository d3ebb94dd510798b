/* A bound of the inverse Lyapunov or Stein operator for any spectrum, if the eigenvectors are independent.
 *
 * Let V^-1 F V = D + E. Then V'L(X) V is the operator of D + E at V'X V. D is normal, so its operator is
 * normal too, with the eigenvalues a + b, or a b - 1, for all eigenvalues a and b of D. E changes it by at
 * most 2 |E|, or |E| (2 |D| + |E|). What is left of the smallest eigenvalue bounds its inverse in the
 * Frobenius norm, by the Neumann series.
 */

#include "theorems.h"

/* A lower bound of |a + b| or |a b - 1|, or no positive number. */
static double gap(bool discrete, Pole a, Pole b) {
    if (!discrete)
        return larger(fabs(a.real + b.real), fabs(a.imaginary + b.imaginary)) * DOWN;
    double real = a.real * b.real - a.imaginary * b.imaginary - 1;
    double imaginary = a.real * b.imaginary + a.imaginary * b.real;
    double terms = 1 + (fabs(a.real) + fabs(a.imaginary)) * (fabs(b.real) + fabs(b.imaginary));
    return subtract_down(larger(fabs(real), fabs(imaginary)), 0x1p-50 * terms);
}

double separation_bound(bool discrete, Matrix D, double E_norm, double V_norm, double V_inverse_norm) {
    double separation = INFINITY, D_norm = 0;
    for (int i = 0; i < D.rows; i++) {
        Pole a = eigenvalue(D, i);
        D_norm = larger(D_norm, add_up(fabs(a.real), fabs(a.imaginary)));
        for (int j = 0; j <= i; j++)
            separation = smaller(separation, gap(discrete, a, eigenvalue(D, j)));
    }
    double change = multiply_up(E_norm, discrete ? add_up(2 * D_norm, E_norm) : 2);
    double rest = subtract_down(separation, change), condition = multiply_up(V_norm, V_inverse_norm);
    return rest > 0 ? divide_up(multiply_up(condition, condition), rest) : INFINITY;
}
