/* Lyapunov and Stein equations of any spectrum, and Sylvester equations, in a basis of eigenvectors. */

#include <complex.h>

#include "approximate.h"

static double complex quotient(bool discrete, double complex c, double complex a, double complex b) {
    double complex divisor = discrete ? 1 - a * b : -(a + b);
    return c * conj(divisor) / (creal(divisor) * creal(divisor) + cimag(divisor) * cimag(divisor));
}

/* Replace the block C of Z at (i, j) by the solution of F'Z + Z G + C = 0 or F'Z G - Z + C = 0, where F and G
 * are the blocks of two eigenvalues. With u = (1, i) for a pair, u'Z u and u'Z conj(u) solve scalar
 * equations. */
static void solve_block(bool discrete, Pole first, Pole second, Matrix Z, int i, int j) {
    int rows = first.imaginary == 0 ? 1 : 2, columns = second.imaginary == 0 ? 1 : 2;
    double c[2][2] = {{0}};
    for (int k = 0; k < rows; k++)
        for (int l = 0; l < columns; l++)
            c[k][l] = AT(Z, i + k, j + l);
    double complex a = first.real + I * first.imaginary, b = second.real + I * second.imaginary;
    double complex z = quotient(discrete, c[0][0] - c[1][1] + I * (c[1][0] + c[0][1]), a, b) / 2;
    double complex w = quotient(discrete, c[0][0] + c[1][1] + I * (c[1][0] - c[0][1]), a, conj(b)) / 2;
    double solved[2][2] = {{creal(z + w), cimag(z - w)}, {cimag(z + w), creal(w - z)}};
    for (int k = 0; k < rows; k++)
        for (int l = 0; l < columns; l++)
            AT(Z, i + k, j + l) = solved[k][l];
}

Matrix solve_by_eigenvectors(bool discrete, Modes left, Modes right, Matrix C) {
    Matrix Z = transposed_times(left.V, times(C, right.V));
    for (int i = 0; i < Z.rows; i++)
        for (int j = 0; j < Z.columns; j++)
            if (eigenvalue(left.D, i).imaginary >= 0 && eigenvalue(right.D, j).imaginary >= 0)
                solve_block(discrete, eigenvalue(left.D, i), eigenvalue(right.D, j), Z, i, j);
    return transposed_times(left.V_inverse, times(Z, right.V_inverse));
}

Matrix decouple(Matrix D, Matrix E) {
    double reach = 0x1p12 * frobenius(E);
    Matrix Z = zeros(D.rows, D.rows);
    for (int i = 0; i < D.rows; i++) {
        for (int j = 0; j < D.rows; j++) {
            Pole a = eigenvalue(D, i), b = eigenvalue(D, j);
            if (fabs(a.real - b.real) + fabs(fabs(a.imaginary) - fabs(b.imaginary)) <= reach)
                continue;
            AT(Z, i, j) = AT(E, i, j);
            AT(E, i, j) = 0;
            /* At the last entry of a block, solve D Z - Z D + E = 0 for it. */
            Pole opposite = {-b.real, b.imaginary};
            if (a.imaginary <= 0 && b.imaginary <= 0)
                solve_block(false, a, opposite, Z, i - (a.imaginary < 0), j - (b.imaginary < 0));
        }
    }
    return Z;
}
