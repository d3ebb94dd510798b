/* Loops that the Python path borrows for matrices of any size. loops.py describes them, and NumPy or LAPACK
 * does the same work without them. They use no workspace. */

#ifndef CTRLALG_LARGE_H
#define CTRLALG_LARGE_H

#include "../arithmetic/arithmetic.h"

/* A NumPy array. The steps count doubles. */
typedef struct {
    double *at;
    ptrdiff_t rows, columns, row_step, column_step;
} Array;

#define ENTRY(M, i, j) ((M).at[(i) * (M).row_step + (j) * (M).column_step])

/* ---- sparse_product.c ---- */

/* C = A B, skipping the zeros of A. Return false if there is no memory. */
bool sparse_product(Array A, Array B, Array C);

/* ---- sylvester.c ---- */

enum { LARGEST_SYLVESTER = 64 };

/* Overwrite C, whose rows are contiguous, with about the Y of T Y + Y S' = C. Return false and leave C alone
 * unless T and S are real Schur forms, and no two of their diagonal entries nearly cancel. */
bool solve_sylvester(Array T, Array S, Array C);

#endif
