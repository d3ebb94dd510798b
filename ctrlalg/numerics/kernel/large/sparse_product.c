/* A product that skips the zeros of its left factor. Each entry is a sum of the usual terms that are not
 * zero, so it is exact for digits, and otherwise within the usual bound.
 *
 * The rows of A are taken in groups, each as a list of its columns that are not zero. B is copied a panel of
 * columns at a time, which then stays in the cache.
 */

#include <stdlib.h>

#include "large.h"

/* The columns of this many groups are listed at once, which bounds the memory. */
enum { GROUPS = 128, ALIGNMENT = 64 };

static ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

/* At most that many rows and columns of M, from entry (i, j) on. */
static Array part(Array M, ptrdiff_t i, ptrdiff_t j, ptrdiff_t rows, ptrdiff_t columns) {
    rows = least(rows, M.rows - i);
    columns = least(columns, M.columns - j);
    return (Array){&ENTRY(M, i, j), rows, columns, M.row_step, M.column_step};
}

/* Fill the target, with zeros where M has no column. */
static void copy_entries(Array target, Array M) {
    bool is_contiguous = M.columns == PANEL && M.column_step == 1 && target.column_step == 1;
    for (ptrdiff_t i = 0; i < target.rows; i++) {
        if (is_contiguous && target.columns == PANEL)
            memcpy(&ENTRY(target, i, 0), &ENTRY(M, i, 0), sizeof(double) * PANEL);
        else
            for (ptrdiff_t j = 0; j < target.columns; j++)
                ENTRY(target, i, j) = j < M.columns ? ENTRY(M, i, j) : 0;
    }
}

/* Return the end of the list. Missing rows repeat the last one. */
static SparseColumn *list_columns(SparseColumn *next, Array group) {
    const double *rows[ROW_GROUP];
    for (int i = 0; i < ROW_GROUP; i++)
        rows[i] = &ENTRY(group, least(i, group.rows - 1), 0);
    for (ptrdiff_t k = 0; k < group.columns; k++) {
        double size = 0;
        for (int i = 0; i < ROW_GROUP; i++) {
            double entry = next->entries[i] = rows[i][k * group.column_step];
            size += fabs(entry);
        }
        next->index = k;
        next += size != 0;
    }
    return next;
}

static void multiply_groups(Array A, Array B, Array C, SparseColumn *columns, Array panel) {
    SparseColumn *lists[GROUPS + 1] = {columns};
    for (ptrdiff_t g = 0; g * ROW_GROUP < A.rows; g++)
        lists[g + 1] = list_columns(lists[g], part(A, g * ROW_GROUP, 0, ROW_GROUP, A.columns));
    _Alignas(ALIGNMENT) double sums[ROW_GROUP * PANEL];
    Array piece = {sums, ROW_GROUP, PANEL, PANEL, 1};
    for (ptrdiff_t j = 0; j < B.columns; j += PANEL) {
        copy_entries(panel, part(B, 0, j, B.rows, PANEL));
        for (ptrdiff_t g = 0; g * ROW_GROUP < A.rows; g++) {
            loops->panel_product(sums, lists[g], lists[g + 1] - lists[g], panel.at);
            copy_entries(part(C, g * ROW_GROUP, j, ROW_GROUP, PANEL), piece);
        }
    }
}

bool sparse_product(Array A, Array B, Array C) {
    ptrdiff_t rows = least(A.rows, GROUPS * ROW_GROUP);
    SparseColumn *columns = malloc(sizeof *columns * (rows / ROW_GROUP + 1) * A.columns);
    char *memory = malloc(sizeof(double) * B.rows * PANEL + ALIGNMENT);
    bool has_memory = columns && memory;
    for (ptrdiff_t i = 0; has_memory && i < A.rows; i += rows) {
        Array panel = {(double *)(memory + -(uintptr_t)memory % ALIGNMENT), B.rows, PANEL, PANEL, 1};
        multiply_groups(part(A, i, 0, rows, A.columns), B, part(C, i, 0, rows, C.columns), columns, panel);
    }
    free(columns);
    free(memory);
    return has_memory;
}
