/* The calls from Python to the loops of large/large.h. Each returns whether it took the arrays. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "large/large.h"

enum { MOST_ARRAYS = 5 };

static bool as_array(const Py_buffer *M, Array *array) {
    Py_ssize_t size = sizeof(double);
    if (M->ndim != 2 || !M->format || strcmp(M->format, "d") != 0 || M->len == 0)
        return false;
    *array = (Array){M->buf, M->shape[0], M->shape[1], M->strides[0] / size, M->strides[1] / size};
    return (uintptr_t)M->buf % size == 0 && M->strides[0] % size == 0 && M->strides[1] % size == 0;
}

/* Run `job` without the GIL, if the arguments are matrices of doubles and the last `outputs` are writable. */
static PyObject *call(bool (*job)(const Array *), PyObject *const *given, Py_ssize_t count, int inputs,
                      int outputs) {
    if (count != inputs + outputs)
        return PyErr_Format(PyExc_TypeError, "%d arguments are needed", inputs + outputs);
    Py_buffer buffers[MOST_ARRAYS];
    Array arrays[MOST_ARRAYS];
    int held = 0;
    bool is_taken = true;
    for (; is_taken && held < count; held++) {
        int flags = held < inputs ? PyBUF_RECORDS_RO : PyBUF_RECORDS;
        if (PyObject_GetBuffer(given[held], &buffers[held], flags) < 0) {
            PyErr_Clear();
            is_taken = false;
            break;
        }
        is_taken = as_array(&buffers[held], &arrays[held]);
    }
    if (is_taken) {
        PyThreadState *thread = PyEval_SaveThread();
        is_taken = job(arrays);
        PyEval_RestoreThread(thread);
    }
    while (held > 0)
        PyBuffer_Release(&buffers[--held]);
    return PyBool_FromLong(is_taken);
}

static bool has_contiguous_rows(Array M, ptrdiff_t rows, ptrdiff_t columns) {
    return M.rows == rows && M.columns == columns && (M.column_step == 1 || columns == 1);
}

static bool try_split(const Array *arrays) {
    Array total = arrays[0], carry = arrays[1];
    if (!has_contiguous_rows(total, carry.rows, carry.columns) ||
        !has_contiguous_rows(carry, total.rows, total.columns))
        return false;
    for (ptrdiff_t i = 0; i < total.rows; i++)
        loops->split_row(&ENTRY(total, i, 0), &ENTRY(carry, i, 0), total.columns);
    return true;
}

static bool try_split_sum(const Array *arrays) {
    Array x = arrays[0], y = arrays[1], factor = arrays[2], digit = arrays[3], carry = arrays[4];
    ptrdiff_t rows = x.rows, columns = x.columns;
    if (!has_contiguous_rows(x, rows, columns) || !has_contiguous_rows(y, rows, columns) ||
        !has_contiguous_rows(digit, rows, columns) || !has_contiguous_rows(carry, rows, columns))
        return false;
    for (ptrdiff_t i = 0; i < rows; i++)
        loops->split_sum(&ENTRY(x, i, 0), factor.at[0], &ENTRY(y, i, 0), &ENTRY(digit, i, 0),
                         &ENTRY(carry, i, 0), columns);
    return true;
}

static bool try_sparse_product(const Array *arrays) {
    Array A = arrays[0], B = arrays[1], C = arrays[2];
    return A.rows == C.rows && A.columns == B.rows && B.columns == C.columns && sparse_product(A, B, C);
}

static bool try_sylvester(const Array *arrays) {
    Array T = arrays[0], S = arrays[1], C = arrays[2];
    bool are_square = T.rows == T.columns && S.rows == S.columns;
    bool are_small = T.rows <= LARGEST_SYLVESTER && S.rows <= LARGEST_SYLVESTER;
    return are_square && are_small && has_contiguous_rows(C, T.rows, S.rows) && solve_sylvester(T, S, C);
}

PyObject *call_split(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    return call(try_split, given, count, 0, 2);
}

PyObject *call_split_sum(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    return call(try_split_sum, given, count, 3, 2);
}

PyObject *call_sparse_product(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    return call(try_sparse_product, given, count, 2, 1);
}

PyObject *call_sylvester(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    return call(try_sylvester, given, count, 2, 1);
}
