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
        for (int i = k + 1; i < size; i++) {
            int first = i / COLUMN_GROUP * COLUMN_GROUP; /* Only the upper triangle is read. */
            if (AT(C, k, i) != 0)
                loops->add_multiple(&AT(rest, i, first), -AT(C, k, i), &AT(C, k, first), C.stride - first);
        }
    }
    return C;
}

/* The largest eigenvalues come first. If D + E is decomposed again, that grading lets the QR algorithm find
 * the small ones to their own relative accuracy. */
static Modes sorted(Matrix rows, const double *real, const double *imaginary) {
    int size = rows.rows;
    Modes result = {.V = zeros(size, size), .D = zeros(size, size)};
    double sizes[LARGEST];
    for (int k = 0; k < size; k++)
        sizes[k] = fabs(real[k]) + fabs(imaginary[k]);
    for (int k = 0; k < size; k++) {
        int place = 0; /* The two of a pair have one size, and stay next to each other. */
        for (int j = 0; j < size; j++)
            place += sizes[j] > sizes[k] || (sizes[j] == sizes[k] && j < k);
        for (int i = 0; i < size; i++)
            AT(result.V, i, place) = AT(rows, k, i) / 4; /* Then a ball of V needs no digit of units. */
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

Modes eigenvectors(Matrix M) {
    /* LAPACK stores by columns, and its error handler may end the process on a NaN. */
    if (!dgeev || !(frobenius(M) < INFINITY))
        decline("there are no eigenvectors");
    Matrix by_columns = transposed(M), vectors = zeros(M.rows, M.rows);
    int size = M.rows, one = 1, length = 40 * size + 4200, failure = 0;
    double real[LARGEST], imaginary[LARGEST], unused, *work = allocate(sizeof(double) * length);
    dgeev("N", "V", &size, by_columns.at, &M.stride, real, imaginary, &unused, &one, vectors.at, &M.stride,
          work, &length, &failure);
    Modes result = failure ? (Modes){0} : sorted(vectors, real, imaginary);
    if (failure || !is_block_diagonal(result.D))
        decline("there are no eigenvectors");
    return result;
}
