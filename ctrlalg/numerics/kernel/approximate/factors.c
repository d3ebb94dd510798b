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

/* The largest eigenvalues come first. If D + E is decomposed again, that grading lets the QR algorithm find
 * the small ones to their own relative accuracy. */
static Eigenvectors sorted(Matrix rows, const double *real, const double *imaginary) {
    int size = rows.rows;
    Eigenvectors result = {zeros(size, size), zeros(size, size)};
    double sizes[LARGEST];
    for (int k = 0; k < size; k++)
        sizes[k] = fabs(real[k]) + fabs(imaginary[k]);
    for (int k = 0; k < size; k++) {
        int place = 0; /* The two of a pair have one size, and stay next to each other. */
        for (int j = 0; j < size; j++)
            place += sizes[j] > sizes[k] || (sizes[j] == sizes[k] && j < k);
        for (int i = 0; i < size; i++)
            AT(result.V, i, place) = AT(rows, k, i);
        AT(result.D, place, place) = real[k];
        if (imaginary[k] < 0 && place > 0) {
            AT(result.D, place - 1, place) = -imaginary[k];
            AT(result.D, place, place - 1) = imaginary[k];
        }
    }
    return result;
}

/* The theorems rely on this form of D, and nothing is assumed about LAPACK. */
static bool is_block_diagonal(Matrix D) {
    for (int k = 0; k + 1 < D.rows; k++) {
        bool overlaps = k > 0 && AT(D, k - 1, k) != 0;
        if (AT(D, k, k + 1) != 0 && (overlaps || AT(D, k, k) != AT(D, k + 1, k + 1)))
            return false;
    }
    return frobenius(D) < INFINITY;
}

Eigenvectors eigenvectors(Matrix M) {
    /* LAPACK stores by columns, and its error handler may end the process on a NaN. */
    if (!dgeev || !(frobenius(M) < INFINITY))
        decline("there are no eigenvectors");
    Matrix by_columns = transposed(M), vectors = zeros(M.rows, M.rows);
    int size = M.rows, one = 1, length = 8 * size, failure = 0;
    double real[LARGEST], imaginary[LARGEST], unused, *work = allocate(sizeof(double) * length);
    dgeev("N", "V", &size, by_columns.at, &M.stride, real, imaginary, &unused, &one, vectors.at, &M.stride,
          work, &length, &failure);
    Eigenvectors result = failure ? (Eigenvectors){0} : sorted(vectors, real, imaginary);
    if (failure || !is_block_diagonal(result.D))
        decline("there are no eigenvectors");
    return result;
}
