/* A similarity that brings a matrix near to a block diagonal one.
 *
 * For any invertible V and any D, V^-1 T V = D + E with E = V^-1 (T V - V D).
 */

#include "solvers.h"

/* Eigenvectors whose inverse is larger than this count as dependent. */
#define DEPENDENT 0x1p46

/* Add noise in the last bits, which splits a Jordan block that is exact in doubles. */
static void perturb(Matrix T, double level) {
    double roots[LARGEST], least = 0x1p-20 * frobenius(T);
    for (int i = 0; i < T.rows; i++) {
        double size = least;
        for (int j = 0; j < T.rows; j++)
            size += fabs(AT(T, i, j)) + fabs(AT(T, j, i));
        roots[i] = sqrt(size);
    }
    uint32_t state = 1;
    for (int i = 0; i < T.rows; i++) {
        for (int j = 0; j < T.rows; j++) {
            state = state * 1664525 + 1013904223;
            AT(T, i, j) += level * roots[i] * roots[j] * (state * 0x1p-31 - 1);
        }
    }
}

Basis find_basis(Matrix approximate, const Matrix *Z) {
    for (double noise = 0x1p-52; noise < 0x1p-30; noise *= 0x1p6) {
        Basis basis = {.modes = eigenvectors(approximate)};
        basis.V = point_near(basis.modes.V);
        if (Z) {
            Ball change = ball_product(point_near(*Z), basis.V, 0x1p-48 * frobenius(*Z));
            basis.V = ball_with_radius(ball_sum(basis.V, change), 0);
        }
        basis.modes.V = midpoint(basis.V);
        basis.modes.V_inverse = inverse(basis.modes.V);
        if (frobenius(basis.modes.V_inverse) < DEPENDENT) {
            basis.inverse_norm = inverse_bound(basis.V, basis.modes.V_inverse);
            if (basis.inverse_norm < INFINITY)
                return basis;
        }
        perturb(approximate, noise);
    }
    decline("the eigenvectors are dependent");
}

Ball enclose_rest(Ball T, const Basis *basis, double tolerance) {
    size_t start = mark();
    double fine = tolerance / basis->inverse_norm;
    Ball VD = ball_product(basis->V, ball_around(basis->modes.D, fine), fine);
    Ball residual = ball_difference(ball_product(T, basis->V, fine), VD);
    Ball E = enclose_quotient(basis->V, basis->modes.V_inverse, basis->inverse_norm, residual, tolerance);
    release_but(start, &E);
    return E;
}

NearDiagonal diagonalize(Ball T, Basis *basis) {
    *basis = find_basis(midpoint(T), NULL);
    return (NearDiagonal){
        .D = basis->modes.D,
        .E_norm = norm(enclose_rest(T, basis, 0x1p-60)),
        .condition = multiply_up(norm(basis->V), basis->inverse_norm),
    };
}
