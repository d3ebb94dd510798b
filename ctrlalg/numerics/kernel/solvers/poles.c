/* The poles of a closed loop, by similarities that bring it near to a diagonal matrix.
 *
 * For any invertible V and any D, V^-1 T V = D + E with E = V^-1 (T V - V D). One round with approximate
 * eigenvectors leaves an E that is small enough for simple poles. A Jordan block comes out with weaker links
 * in each round, until its eigenvalues form one cluster.
 */

#include <stdlib.h>

#include "solvers.h"

enum { MOST_ROUNDS = 12 };
/* Eigenvectors whose inverse is larger than this count as dependent. */
#define DEPENDENT 0x1p44

/* Add noise in the last bits, which splits a Jordan block that is exact in doubles. */
static void perturb(Matrix T, double level) {
    double roots[LARGEST];
    for (int i = 0; i < T.rows; i++) {
        double size = 0x1p-20 * frobenius(T);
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

/* A basis of approximate eigenvectors, with a bound of its inverse. */
typedef struct {
    Ball V;
    Matrix D, V_inverse;
    double inverse_norm;
} Basis;

static Basis find_basis(Ball T) {
    Matrix approximate = midpoint(T);
    for (double noise = 0x1p-52; noise < 0x1p-30; noise *= 0x1p6) {
        Eigenvectors found = eigenvectors(approximate);
        Basis basis = {.V = point_near(found.V), .D = found.D};
        basis.V_inverse = inverse(midpoint(basis.V));
        if (frobenius(basis.V_inverse) < DEPENDENT) {
            basis.inverse_norm = inverse_bound(basis.V, basis.V_inverse);
            if (basis.inverse_norm < INFINITY)
                return basis;
        }
        perturb(approximate, noise);
    }
    decline("the eigenvectors are dependent");
}

static Ball enclose_rest(Ball T, const Basis *basis, double tolerance) {
    double fine = tolerance / basis->inverse_norm;
    Ball VD = ball_product(basis->V, ball_around(basis->D, fine), fine);
    Ball residual = ball_difference(ball_product(T, basis->V, fine), VD);
    return enclose_quotient(basis->V, basis->V_inverse, basis->inverse_norm, residual, tolerance);
}

/* About the size of the smallest pole, to which errors are compared. */
static double smallest_size(bool discrete, Matrix D) {
    double smallest = 1;
    for (int i = 0; !discrete && i < D.rows; i++)
        smallest = smaller(smallest, fabs(AT(D, i, i)));
    return larger(smallest, 0x1p-100);
}

static int compare(const void *first, const void *second) {
    const Pole *a = first, *b = second;
    if (a->real != b->real)
        return a->real < b->real ? -1 : 1;
    return (a->imaginary > b->imaginary) - (a->imaginary < b->imaginary);
}

bool prove_poles(bool discrete, Ball F, Pole *poles) {
    Ball T = F;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        Basis basis = find_basis(T);
        double size = smallest_size(discrete, basis.D), noise = T->radius * basis.inverse_norm;
        if (noise > 0x1p-44 * size)
            return false;
        if (gershgorin(discrete, basis.D, enclose_rest(T, &basis, 0x1p-58 * size), poles)) {
            qsort(poles, F->rows, sizeof *poles, compare);
            return true;
        }
        T = ball_sum(ball_around(basis.D, 0), enclose_rest(T, &basis, noise));
    }
    decline("the poles are not isolated");
}
