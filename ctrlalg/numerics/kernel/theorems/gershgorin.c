/* Theorem (Gershgorin). If some discs of a matrix meet none of the others, their union holds as many
 * eigenvalues as there are discs in it.
 *
 * A unitary matrix with the blocks [1 1; i -i] / sqrt(2) makes D diagonal, and takes D + E to a matrix T.
 * Poles that nearly coincide form a cluster. Multiplying its rows by a small factor, and dividing
 * its columns by it, is a similarity that shrinks its discs and widens the others. If they stay apart, the
 * cluster's eigenvalues lie in one small circle. If the circles are disjoint, they match all eigenvalues.
 * Eigenvalues that are known to be 0 need no circle, if no other circle holds 0.
 */

#include "theorems.h"

/* Half of the promised relative error, since that is relative to the true pole. */
#define ACCURACY 0x1p-41
/* The relative error of `midpoint` and of the few roundings after it. */
#define SLACK 0x1p-48

enum { NO_LEADER = -1 };
static const Pole ORIGIN = {0, 0};

static double distance_up(Pole a, Pole b) {
    return add_up(fabs(a.real - b.real), fabs(a.imaginary - b.imaginary)) * UP;
}

static double distance_down(Pole a, Pole b) {
    return larger(fabs(a.real - b.real), fabs(a.imaginary - b.imaginary)) * DOWN;
}

/* The error that a pole may have. In continuous time it also leaves the real part three digits. */
static double allowance(bool discrete, Pole z) {
    double size = larger(fabs(z.real), fabs(z.imaginary));
    return discrete ? ACCURACY * larger(size, 1) : smaller(ACCURACY * size, fabs(z.real) / 1024);
}

static bool is_stable(bool discrete, Pole z) {
    return discrete ? z.real * z.real + z.imaginary * z.imaginary < 1 - SLACK : z.real < -0x1p-700;
}

/* Fill in the poles, and return upper bounds of the entries of T - diag(poles). */
static Matrix deviations(bool discrete, Matrix D, Ball E, Pole *poles) {
    int size = D.rows, first[LARGEST], last[LARGEST]; /* The ends of the block of each index. */
    for (int i = 0; i < size; i++) {
        first[i] = i > 0 && AT(D, i - 1, i) != 0 ? i - 1 : i;
        last[i] = i + 1 < size && AT(D, i, i + 1) != 0 ? i + 1 : i;
    }
    /* A unitary change keeps the 2-norm of each block, and that of the error of E. */
    Matrix mid = midpoint(E), bounds = zeros(size, size);
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++) {
            double block = 0;
            for (int k = first[i]; k <= last[i]; k++)
                for (int l = first[j]; l <= last[j]; l++)
                    block += fabs(AT(mid, k, l));
            AT(bounds, i, j) = add_up(block * (1 + SLACK), E->radius);
        }
    }
    for (int i = 0; i < size; i++) {
        int k = first[i], l = last[i];
        double real = AT(D, k, k) + (AT(mid, k, k) + AT(mid, l, l)) / 2;
        double imaginary = k == l ? 0 : AT(D, k, l) + (AT(mid, k, l) - AT(mid, l, k)) / 2;
        double rounding = SLACK * AT(bounds, i, i) + 0x1p-52 * (fabs(real) + fabs(imaginary)) + TINY;
        AT(bounds, i, i) = add_up(rounding, E->radius);
        poles[i] = (Pole){real, i == k ? imaginary : -imaginary};
        /* A repeated real pole may have been split into a pair. */
        if (fabs(imaginary) < allowance(discrete, poles[i]) / 64) {
            AT(bounds, i, i) = add_up(AT(bounds, i, i), fabs(imaginary));
            poles[i].imaginary = 0;
        }
    }
    return bounds;
}

/* Whether this circle around poles[leader] holds as many eigenvalues as the cluster has poles. */
static bool is_isolated(Matrix bounds, const double *row_sums, const Pole *poles, const int *leaders,
                        int leader, double radius) {
    int size = bounds.rows, members[LARGEST], count = 0;
    double widest = TINY;
    for (int i = leader; i < size; i++) {
        if (leaders[i] == leader) {
            members[count++] = i;
            widest = larger(widest, row_sums[i]);
        }
    }
    double factor = smaller(1, radius / widest / 4);
    for (int i = 0; i < size; i++) {
        double inside = 0; /* The sum over the columns of the cluster. */
        for (int k = 0; k < count; k++)
            inside = add_up(inside, AT(bounds, i, members[k]));
        if (leaders[i] == leader) {
            double disc = add_up(inside, multiply_up(factor, row_sums[i]));
            if (!(add_up(distance_up(poles[i], poles[leader]), disc) <= radius))
                return false;
        } else {
            double disc = add_up(divide_up(inside, factor), row_sums[i]);
            if (!(add_up(radius, disc) < distance_down(poles[i], poles[leader])))
                return false;
        }
    }
    return true;
}

/* Whether poles[i] is among the `count` smallest. */
static bool is_among_smallest(const Pole *poles, int size, int i, int count) {
    double own = distance_up(poles[i], ORIGIN);
    for (int j = 0; j < size && count > 0; j++) {
        double other = distance_up(poles[j], ORIGIN);
        count -= other < own || (other == own && j < i);
    }
    return count > 0;
}

bool gershgorin(bool discrete, Matrix D, Ball E, int at_zero, Pole *poles) {
    int size = D.rows, leaders[LARGEST];
    double row_sums[LARGEST], radii[LARGEST];
    Matrix bounds = deviations(discrete, D, E, poles);
    for (int i = 0; i < size; i++) {
        row_sums[i] = 0;
        for (int j = 0; j < size; j++)
            row_sums[i] = add_up(row_sums[i], AT(bounds, i, j));
        leaders[i] = is_among_smallest(poles, size, i, at_zero) ? NO_LEADER : i;
        if (leaders[i] == NO_LEADER)
            continue;
        if (!is_stable(discrete, poles[i]))
            return false;
        /* A pole and its eigenvalue both lie in the circle, so they are at most two radii apart. */
        radii[i] = allowance(discrete, poles[i]) / 2;
        if (at_zero > 0 && !(radii[i] < distance_down(poles[i], ORIGIN)))
            return false;
        for (int j = i - 1; j >= 0; j--)
            if (leaders[j] == j && distance_up(poles[i], poles[j]) < radii[j] / 2)
                leaders[i] = j;
    }
    /* Circles that reach less than half way to every other leader are disjoint. */
    for (int i = 0; i < size; i++) {
        if (leaders[i] != i)
            continue;
        for (int j = 0; j < size; j++)
            if (leaders[j] == j && j != i)
                radii[i] = smaller(radii[i], 0.49 * distance_down(poles[i], poles[j]));
        if (!is_isolated(bounds, row_sums, poles, leaders, i, radii[i]))
            return false;
    }
    for (int i = 0; i < size; i++)
        if (leaders[i] == NO_LEADER)
            poles[i] = ORIGIN;
    return true;
}
