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

/* The padding lets this go by whole tiles, which the compiler transposes in registers. */
void add_transposed(Matrix target, Matrix M) {
    for (int i = 0; i < M.rows; i += ROW_GROUP) {
        for (int j = 0; j < M.columns; j += ROW_GROUP) {
            double tile[ROW_GROUP][ROW_GROUP];
            for (int k = 0; k < ROW_GROUP; k++)
                for (int l = 0; l < ROW_GROUP; l++)
                    tile[l][k] = (&AT(M, i + k, j))[l];
            for (int l = 0; l < ROW_GROUP; l++)
                for (int k = 0; k < ROW_GROUP; k++)
                    (&AT(target, j + l, i))[k] += tile[l][k];
        }
    }
}

Matrix transposed(Matrix M) {
    Matrix result = zeros(M.columns, M.rows);
    add_transposed(result, M);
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

double trace(Matrix M) {
    double sum = 0;
    for (int i = 0; i < M.rows; i++)
        sum += AT(M, i, i);
    return sum;
}

double largest_entry(Matrix M) {
    double largest[COLUMN_GROUP] = {0};
    for (int k = 0; k < size_of(M); k += COLUMN_GROUP)
        for (int lane = 0; lane < COLUMN_GROUP; lane++)
            largest[lane] = larger(largest[lane], fabs(M.at[k + lane]));
    for (int lane = 1; lane < COLUMN_GROUP; lane++)
        largest[0] = larger(largest[0], largest[lane]);
    return largest[0];
}

Factor as_factor(Matrix M, bool transpose) {
    if (transpose)
        return (Factor){M.at, M.columns, M.rows, 1, M.stride, 1};
    return (Factor){M.at, M.rows, M.columns, M.stride, 1, 1};
}

static Matrix product(Factor A, Matrix B) {
    Matrix C = unset(A.rows, B.columns);
    loops->add_product(C.at, &A, B.at, B.stride, REPLACE);
    return C;
}

Matrix times(Matrix A, Matrix B) { return product(as_factor(A, false), B); }

Matrix transposed_times(Matrix A, Matrix B) { return product(as_factor(A, true), B); }

void add_symmetric_product(Matrix target, Matrix A, Matrix B) {
    Factor left = as_factor(A, true);
    loops->add_product(target.at, &left, B.at, B.stride, ADD_UPPER_TRIANGLE);
    for (int i = 0; i < target.rows; i++)
        for (int j = 0; j < i; j++)
            AT(target, i, j) = AT(target, j, i);
}

static void swap(double *a, double *b, int count, int step) {
    for (int k = 0; k < count * step; k += step) {
        double kept = a[k];
        a[k] = b[k];
        b[k] = kept;
    }
}

/* Gauss-Jordan elimination in place, on the columns of a matrix from `first` on. Rows k and pivots[k] are
 * exchanged. The panel becomes those columns of the matrix that does the elimination. */
static void eliminate_panel(Matrix panel, int first, int *pivots) {
    Matrix row = zeros(1, panel.columns), column = zeros(1, panel.rows);
    Factor multipliers = as_factor(column, true);
    for (int j = 0; j < panel.columns; j++) {
        int k = first + j, pivot = k;
        for (int i = k + 1; i < panel.rows; i++)
            if (fabs(AT(panel, i, j)) > fabs(AT(panel, pivot, j)))
                pivot = i;
        pivots[k] = pivot;
        if (pivot != k)
            swap(&AT(panel, k, 0), &AT(panel, pivot, 0), COLUMN_GROUP, 1);
        double reciprocal = 1 / AT(panel, k, j);
        for (int i = 0; i < panel.rows; i++) {
            column.at[i] = -AT(panel, i, j);
            AT(panel, i, j) = 0;
        }
        AT(panel, k, j) = 1;
        for (int l = 0; l < panel.columns; l++)
            row.at[l] = AT(panel, k, l) * reciprocal;
        loops->add_product(panel.at, &multipliers, row.at, panel.stride, ADD);
        memcpy(&AT(panel, k, 0), row.at, sizeof(double) * COLUMN_GROUP);
    }
}

/* Do to all of Y what `eliminate_panel` has done to the panel, by one product. */
static void apply_panel(Matrix Y, Matrix panel, int first, const int *pivots) {
    Matrix pivot_rows = unset(panel.columns, Y.columns);
    for (int k = first; k < first + panel.columns; k++)
        if (pivots[k] != k)
            swap(&AT(Y, k, 0), &AT(Y, pivots[k], 0), Y.columns, 1);
    size_t bytes = sizeof(double) * panel.columns * Y.stride;
    memcpy(pivot_rows.at, &AT(Y, first, 0), bytes);
    memset(&AT(Y, first, 0), 0, bytes);
    Factor left = as_factor(panel, false);
    loops->add_product(Y.at, &left, pivot_rows.at, Y.stride, ADD);
}

/* Gauss-Jordan elimination with row pivoting, on COLUMN_GROUP columns at a time. */
Matrix inverse(Matrix M) {
    int size = M.rows, pivots[LARGEST];
    Matrix Y = copy(M);
    for (int first = 0; first < size; first += COLUMN_GROUP) {
        size_t start = mark();
        Matrix panel = zeros(size, fewest(COLUMN_GROUP, size - first));
        for (int i = 0; i < size; i++)
            memcpy(&AT(panel, i, 0), &AT(Y, i, first), sizeof(double) * COLUMN_GROUP);
        eliminate_panel(panel, first, pivots);
        if (size > COLUMN_GROUP)
            apply_panel(Y, panel, first, pivots);
        for (int i = 0; i < size; i++)
            memcpy(&AT(Y, i, first), &AT(panel, i, 0), sizeof(double) * COLUMN_GROUP);
        release(start);
    }
    for (int k = size - 1; k >= 0; k--)
        if (pivots[k] != k)
            swap(&AT(Y, 0, k), &AT(Y, 0, pivots[k]), size, Y.stride);
    return Y;
}
