/* Cholesky factors and eigenvectors. */

#include "approximate.h"

Dgeev *dgeev;

Matrix cholesky(Matrix P) {
    int size = P.rows;
    Matrix rest = copy(P), C = zeros(size, size);
    for (int k = 0; k < size; k++) {
        if (!(AT(rest, k, k) > 0))
            return (Matrix){0};
        double reciprocal = 1 / sqrt(AT(rest, k, k));
        for (int j = k; j < size; j++)
            AT(C, k, j) = AT(rest, k, j) * reciprocal;
        for (int i = k + 1; i < size; i++)
            loops->add_multiple(&AT(rest, i, 0), -AT(C, k, i), &AT(C, k, 0), C.stride);
    }
    return C;
}

Eigenvectors eigenvectors(Matrix M) {
    /* LAPACK stores by columns, and its error handler may end the process on a NaN. */
    if (!dgeev || !(frobenius(M) < INFINITY))
        decline("there are no eigenvectors");
    Matrix by_columns = transposed(M), vectors = zeros(M.rows, M.rows), D = zeros(M.rows, M.rows);
    int size = M.rows, one = 1, length = 8 * size, failure = 0;
    double real[LARGEST], imaginary[LARGEST], unused, *work = allocate(sizeof(double) * length);
    dgeev("N", "V", &size, by_columns.at, &M.stride, real, imaginary, &unused, &one, vectors.at, &M.stride,
          work, &length, &failure);
    if (failure)
        decline("there are no eigenvectors");
    for (int k = 0; k < size; k++) {
        AT(D, k, k) = real[k];
        if (imaginary[k] > 0 && k + 1 < size) {
            AT(D, k, k + 1) = imaginary[k];
            AT(D, k + 1, k) = -imaginary[k];
            AT(D, k + 1, k + 1) = real[k];
            k++;
        }
    }
    return (Eigenvectors){transposed(vectors), D};
}
