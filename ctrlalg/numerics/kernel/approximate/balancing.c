/* Osborne's balancing of the Hamiltonian matrix [A G; Q A'], by powers of two that keep its structure. */

#include "approximate.h"

enum { MOST_SWEEPS = 24 };

/* The sums of the entries that one state's factor f multiplies by f^2, f, 1, 1 / f and 1 / f^2. */
typedef struct {
    double twice_up, up, fixed, down, twice_down;
} Sums;

static double cost(Sums sums, double f) {
    return (sums.twice_up * f + sums.up) * f + sums.fixed + (sums.down + sums.twice_down / f) / f;
}

static int best_exponent(Sums sums) {
    if (sums.fixed == 0 && (sums.up + sums.twice_up == 0 || sums.down + sums.twice_down == 0))
        return 0;
    int direction = sums.up + sums.twice_up < sums.down + sums.twice_down ? 1 : -1, exponent = 0;
    while (-500 < exponent && exponent < 500) {
        if (!(cost(sums, power_of_two(exponent + direction)) < 0.85 * cost(sums, power_of_two(exponent))))
            break;
        exponent += direction;
    }
    return exponent;
}

/* The sums for state i, if each state j has the factor d[j] = 1 / reciprocal[j]. */
static Sums sums_of(Hamiltonian equation, const double *d, const double *reciprocal, int i) {
    Matrix A = equation.A, G = equation.G, Q = equation.Q;
    double up = 0, down = 0;
    for (int j = 0; j < A.rows; j++) {
        if (j == i)
            continue;
        up += fabs(AT(A, j, i)) * reciprocal[j];
        down += fabs(AT(A, i, j)) * d[j];
        if (G.at) {
            up += fabs(AT(Q, i, j)) * d[j];
            down += fabs(AT(G, i, j)) * reciprocal[j];
        }
    }
    Sums sums = {0, up * d[i], fabs(AT(A, i, i)), down * reciprocal[i], 0};
    if (G.at) {
        sums.twice_up = fabs(AT(Q, i, i)) * d[i] * d[i] / 2;
        sums.twice_down = fabs(AT(G, i, i)) * reciprocal[i] * reciprocal[i] / 2;
    }
    return sums;
}

int quarterings(double size) {
    int bits = exponent_of(size) + 1;
    return (bits + (bits & 1)) / 2;
}

Balance balance(Hamiltonian equation) {
    int size = equation.A.rows;
    double Q_size = largest_entry(equation.Q), G_size = equation.G.at ? largest_entry(equation.G) : 0;
    int common = Q_size > 0 && G_size > 0 ? (exponent_of(G_size) - exponent_of(Q_size)) / 4 : 0;
    double d[LARGEST], reciprocal[LARGEST];
    for (int i = 0; i < size; i++) {
        d[i] = power_of_two(common);
        reciprocal[i] = power_of_two(-common);
    }
    bool changed = true;
    for (int sweep = 0; changed && sweep < MOST_SWEEPS; sweep++) {
        changed = false;
        for (int i = 0; i < size; i++) {
            int exponent = best_exponent(sums_of(equation, d, reciprocal, i));
            d[i] *= power_of_two(exponent);
            reciprocal[i] *= power_of_two(-exponent);
            changed = changed || exponent != 0;
        }
    }
    /* Time brings the largest entry just below 1/2, and a last common factor brings that of Q near 1. */
    double A_top = 0, G_top = 0, Q_top = 0;
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++) {
            A_top = larger(A_top, fabs(AT(equation.A, i, j)) * reciprocal[i] * d[j]);
            Q_top = larger(Q_top, fabs(AT(equation.Q, i, j)) * d[i] * d[j]);
        }
        if (equation.G.at)
            G_top = larger(G_top, fabs(AT(equation.G, i, i)) * reciprocal[i] * reciprocal[i]);
    }
    Balance result;
    result.time = equation.discrete ? 0 : 2 * quarterings(larger(A_top, sqrt(G_top) * sqrt(Q_top)));
    common = Q_top > 0 ? -exponent_of(Q_top) / 2 : 0;
    for (int i = 0; i < size; i++)
        result.states[i] = exponent_of(d[i]) - 1 + common;
    return result;
}
