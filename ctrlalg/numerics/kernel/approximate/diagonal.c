/* Lyapunov and Stein equations of any spectrum, in a basis of eigenvectors. */

#include <complex.h>

#include "approximate.h"

static double complex quotient(bool discrete, double complex c, double complex a, double complex b) {
    double complex divisor = discrete ? 1 - a * b : -(a + b);
    return c * conj(divisor) / (creal(divisor) * creal(divisor) + cimag(divisor) * cimag(divisor));
}

/* With u = (1, i) for each pair, u'Z u and u'Z conj(u) solve scalar equations. */
static void solve_block(bool discrete, Matrix D, Matrix Z, int i, int j) {
    Pole first = eigenvalue(D, i), second = eigenvalue(D, j);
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

Matrix solve_by_eigenvectors(bool discrete, Eigenvectors basis, Matrix V_inverse, Matrix C) {
    Matrix Z = transposed_times(basis.V, times(C, basis.V));
    for (int i = 0; i < Z.rows; i++)
        for (int j = 0; j < Z.rows; j++)
            if (eigenvalue(basis.D, i).imaginary >= 0 && eigenvalue(basis.D, j).imaginary >= 0)
                solve_block(discrete, basis.D, Z, i, j);
    Matrix X = transposed_times(V_inverse, times(Z, V_inverse));
    symmetrize(X);
    return X;
}
