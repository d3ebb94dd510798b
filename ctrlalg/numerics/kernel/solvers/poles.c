/* The poles of a closed loop, by similarities that bring it near to a diagonal matrix.
 *
 * One round with approximate eigenvectors is enough for simple poles. A Jordan block comes out with weaker
 * links in each round, until its eigenvalues form one cluster.
 */

#include <stdlib.h>

#include "solvers.h"

enum { MOST_ROUNDS = 12, MOST_LARGE_ROUNDS = 2 };
/* Eigenvectors that are still this dependent in the third round belong to a Jordan block of an order past 7,
 * which would need more bits than the balls have. */
#define TOO_LONG 0x1p36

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

bool prove_poles(bool discrete, Ball F, int at_zero, Pole *poles) {
    Matrix approximate = midpoint(F), Z = zeros(F->rows, F->rows);
    Ball T = F;
    size_t start = mark();
    int rounds = F->rows <= LARGEST_PATIENT ? MOST_ROUNDS : MOST_LARGE_ROUNDS;
    for (int round = 0; round < rounds; round++) {
        Basis basis = find_basis(approximate, round ? &Z : NULL);
        Matrix D = basis.modes.D;
        double size = smallest_size(discrete, D), noise = T->radius * basis.inverse_norm;
        if (noise > 0x1p-44 * size)
            return false;
        Ball rest = enclose_rest(T, &basis, 0x1p-58 * size);
        /* The second try is for a loop that has more poles at 0 than are known. */
        if (gershgorin(discrete, D, rest, at_zero, poles) ||
            (at_zero > 0 && gershgorin(discrete, D, rest, 0, poles))) {
            qsort(poles, F->rows, sizeof *poles, compare);
            return true;
        }
        if (round >= 2 && basis.inverse_norm > TOO_LONG)
            break;
        /* LAPACK gets only the links within clusters, or it would mix small poles with large ones. */
        Ball E = enclose_rest(T, &basis, noise);
        assign(approximate, midpoint(E));
        assign(Z, decouple(D, approximate));
        add_multiple(approximate, 1, D);
        T = ball_sum(ball_around(D, 0), E);
        release_but(start, &T);
    }
    decline("the poles are not isolated");
}
