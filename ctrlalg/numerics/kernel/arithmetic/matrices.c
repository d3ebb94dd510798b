/* Matrices in plain floating point. They propose, and prove nothing. */

#include "arithmetic.h"

const int NO_EXPONENTS[LARGEST] = {0};

static int size_of(Matrix M) { return padded_size(M.rows, M.columns); }

static Matrix unset(int rows, int columns) {
    double *at = allocate(sizeof(double) * padded_size(rows, columns));
    return (Matrix){rows, columns, padded(columns, COLUMN_GROUP), at};
}

Matrix zeros(int rows, int columns) {
    Matrix M = unset(rows, columns);
    memset(M.at, 0, sizeof(double) * size_of(M));
    return M;
}

Matrix identity(int size) {
    Matrix M = zeros(size, size);
    add_to_diagonal(M, 1);
    return M;
}

void assign(Matrix target, Matrix M) { memcpy(target.at, M.at, sizeof(double) * size_of(M)); }

Matrix copy(Matrix M) {
    Matrix result = unset(M.rows, M.columns);
    assign(result, M);
    return result;
}

Matrix transposed(Matrix M) {
    Matrix result = zeros(M.columns, M.rows);
    for (int i = 0; i < M.rows; i++)
        for (int j = 0; j < M.columns; j++)
            AT(result, j, i) = AT(M, i, j);
    return result;
}

void add_multiple(Matrix target, double factor, Matrix M) {
    loops->add_multiple(target.at, factor, M.at, size_of(M));
}

Matrix multiple(double factor, Matrix M) {
    Matrix result = zeros(M.rows, M.columns);
    add_multiple(result, factor, M);
    return result;
}

void add_to_diagonal(Matrix target, double value) {
    for (int i = 0; i < target.rows; i++)
        AT(target, i, i) += value;
}

void symmetrize(Matrix target) {
    for (int i = 0; i < target.rows; i++)
        for (int j = 0; j < i; j++)
            AT(target, i, j) = AT(target, j, i) = (AT(target, i, j) + AT(target, j, i)) / 2;
}

void rescale(Matrix target, const int *rows, const int *columns) {
    for (int i = 0; i < target.rows; i++)
        for (int j = 0; j < target.columns; j++)
            AT(target, i, j) = shifted(AT(target, i, j), rows[i] + columns[j]);
}

double frobenius(Matrix M) { return sqrt(loops->sum_of_squares(M.at, size_of(M))); }

Factor as_factor(Matrix M, bool transpose) {
    if (transpose)
        return (Factor){M.at, M.columns, M.rows, 1, M.stride};
    return (Factor){M.at, M.rows, M.columns, M.stride, 1};
}

static Matrix product(Factor A, Matrix B) {
    Matrix C = zeros(A.rows, B.columns);
    loops->add_product(C.at, &A, B.at, B.stride);
    return C;
}

Matrix times(Matrix A, Matrix B) { return product(as_factor(A, false), B); }

Matrix transposed_times(Matrix A, Matrix B) { return product(as_factor(A, true), B); }

static void swap(double *a, double *b, int count, int step) {
    for (int k = 0; k < count * step; k += step) {
        double kept = a[k];
        a[k] = b[k];
        b[k] = kept;
    }
}

/* Gauss-Jordan elimination in place, with row pivoting. */
Matrix inverse(Matrix M) {
    int size = M.rows, pivots[LARGEST];
    Matrix Y = copy(M), row = zeros(1, size), column = zeros(1, size);
    Factor multipliers = as_factor(column, true);
    for (int k = 0; k < size; k++) {
        int pivot = k;
        for (int i = k + 1; i < size; i++)
            if (fabs(AT(Y, i, k)) > fabs(AT(Y, pivot, k)))
                pivot = i;
        pivots[k] = pivot;
        if (pivot != k)
            swap(&AT(Y, k, 0), &AT(Y, pivot, 0), size, 1);
        double reciprocal = 1 / AT(Y, k, k);
        for (int i = 0; i < size; i++) {
            column.at[i] = -AT(Y, i, k);
            AT(Y, i, k) = 0;
        }
        AT(Y, k, k) = 1;
        for (int j = 0; j < size; j++)
            row.at[j] = AT(Y, k, j) * reciprocal;
        loops->add_product(Y.at, &multipliers, row.at, Y.stride);
        memcpy(&AT(Y, k, 0), row.at, sizeof(double) * size);
    }
    for (int k = size - 1; k >= 0; k--)
        if (pivots[k] != k)
            swap(&AT(Y, 0, k), &AT(Y, 0, pivots[k]), size, Y.stride);
    return Y;
}
