/* A bound of the inverse of L(X) = F'X + X G or F'X G - X for any spectra, if the eigenvectors are
 * independent.
 *
 * Let V^-1 F V = D1 + E1 and U^-1 G U = D2 + E2. Then V'L(X) U is the operator of these two at V'X U. D1
 * and D2 are normal, so their operator is normal too, with the eigenvalues a + b, or a b - 1, for all
 * eigenvalues a of D1 and b of D2. E1 and E2 change it by at most |E1| + |E2|, or |E1| (|D2| + |E2|) +
 * |D1| |E2|. What is left of the smallest eigenvalue bounds its inverse in the Frobenius norm, by the
 * Neumann series.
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

static double spectral_radius(Matrix D) {
    double radius = 0;
    for (int i = 0; i < D.rows; i++)
        radius = larger(radius, add_up(fabs(eigenvalue(D, i).real), fabs(eigenvalue(D, i).imaginary)));
    return radius;
}

double separation_bound(bool discrete, NearDiagonal F, NearDiagonal G) {
    double separation = INFINITY;
    for (int i = 0; i < F.D.rows; i++)
        for (int j = 0; j < G.D.rows; j++)
            separation = smaller(separation, gap(discrete, eigenvalue(F.D, i), eigenvalue(G.D, j)));
    double change = add_up(F.E_norm, G.E_norm);
    if (discrete) {
        double by_left = multiply_up(F.E_norm, add_up(spectral_radius(G.D), G.E_norm));
        change = add_up(by_left, multiply_up(spectral_radius(F.D), G.E_norm));
    }
    double rest = subtract_down(separation, change);
    return rest > 0 ? divide_up(multiply_up(F.condition, G.condition), rest) : INFINITY;
}
