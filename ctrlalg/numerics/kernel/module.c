/* The Python module, on the stable ABI. _native.pyi describes its functions. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>

#include "solvers/solvers.h"

enum { MOST_BUFFERS = 9 };

/* The buffers that one call holds. `is_refused` says that an argument is not one for the kernel. */
typedef struct {
    Py_buffer held[MOST_BUFFERS];
    int count;
    bool is_refused;
} Arguments;

static const Py_buffer *hold(Arguments *arguments, PyObject *array, int flags) {
    Py_buffer *buffer = &arguments->held[arguments->count];
    if (PyObject_GetBuffer(array, buffer, flags) < 0) {
        PyErr_Clear();
        arguments->is_refused = true;
        return NULL;
    }
    arguments->count++;
    return buffer;
}

static bool is_small(Py_ssize_t length) { return 1 <= length && length <= LARGEST; }

static View view_of(Arguments *arguments, PyObject *array, Reading reading) {
    const Py_buffer *buffer = array == Py_None ? NULL : hold(arguments, array, PyBUF_RECORDS_RO);
    if (!buffer)
        return (View){0};
    bool is_matrix = buffer->ndim == 2 && buffer->format && strcmp(buffer->format, "d") == 0;
    if (!is_matrix || !is_small(buffer->shape[0]) || !is_small(buffer->shape[1])) {
        arguments->is_refused = true;
        return (View){0};
    }
    int rows = (int)buffer->shape[0], columns = (int)buffer->shape[1];
    return (View){buffer->buf, rows, columns, buffer->strides[0], buffer->strides[1], reading};
}

static void *output_of(Arguments *arguments, PyObject *array, int doubles) {
    const Py_buffer *buffer = array == Py_None ? NULL : hold(arguments, array, PyBUF_WRITABLE);
    if (!buffer)
        return NULL;
    if (buffer->len != (Py_ssize_t)sizeof(double) * doubles || (uintptr_t)buffer->buf % sizeof(double))
        arguments->is_refused = true;
    return buffer->buf;
}

static bool fits(View M, int rows, int columns) { return !M.data || (M.rows == rows && M.columns == columns); }

static bool has_right_shapes(const Problem *p) {
    int n = p->A.rows, m = p->B.columns, noises = p->G.data ? p->G.columns : n;
    bool has_inputs = p->B.data != NULL;
    if (!p->A.data || !p->X || !(p->G.data || p->Q.data))
        return false;
    if (has_inputs ? !p->R.data || !p->K : p->R.data || p->S.data)
        return false;
    return fits(p->A, n, n) && fits(p->B, n, m) && fits(p->G, n, noises) && fits(p->Q, noises, noises) &&
           fits(p->R, m, m) && fits(p->S, noises, m);
}

/* One workspace is kept between calls, under the GIL. Only the pages that were used take memory. */
static char *spare_memory;

/* Run the job without the GIL. Return the reason if it declined. */
static const char *run(void (*job)(void *), void *problem) {
    char *memory = spare_memory ? spare_memory : malloc(WORKSPACE_BYTES);
    spare_memory = NULL;
    if (!memory)
        return "there is no memory";
    PyThreadState *thread = PyEval_SaveThread();
    const char *reason = run_job(job, problem, memory);
    PyEval_RestoreThread(thread);
    free(spare_memory);
    spare_memory = memory;
    return reason;
}

static PyObject *solve(PyObject *module, PyObject *const *given, Py_ssize_t count) {
    (void)module;
    if (count != 11)
        return PyErr_Format(PyExc_TypeError, "solve takes 11 arguments");
    int discrete = PyObject_IsTrue(given[0]);
    const char *readings = discrete < 0 ? NULL : PyBytes_AsString(given[1]);
    if (!readings)
        return NULL;
    if (strlen(readings) != 6 || strspn(readings, "adb") != 6)
        return PyErr_Format(PyExc_ValueError, "readings must be six of the letters a, d and b");

    Arguments arguments;
    arguments.count = 0;
    arguments.is_refused = false;
    Problem problem = {.discrete = discrete};
    View *views[] = {&problem.A, &problem.B, &problem.G, &problem.Q, &problem.R, &problem.S};
    for (int k = 0; k < 6; k++)
        *views[k] = view_of(&arguments, given[2 + k], (Reading)readings[k]);
    int n = problem.A.rows, m = problem.B.columns;
    problem.X = output_of(&arguments, given[8], n * n);
    problem.K = output_of(&arguments, given[9], m * n);
    problem.poles = output_of(&arguments, given[10], 2 * n);

    const char *reason = "the arguments are not small matrices of doubles that fit each other";
    if (!arguments.is_refused && has_right_shapes(&problem))
        reason = run(problem.B.data ? solve_riccati : solve_linear, &problem);
    for (int k = 0; k < arguments.count; k++)
        PyBuffer_Release(&arguments.held[k]);
    return Py_BuildValue("is", problem.proved, reason);
}

static PyObject *use_dgeev(PyObject *module, PyObject *capsule) {
    (void)module;
    void *address = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule));
    if (!address)
        return NULL;
    memcpy(&dgeev, &address, sizeof dgeev);
    Py_RETURN_NONE;
}

static PyObject *use_loops(PyObject *module, PyObject *name) {
    (void)module;
    if (!PyUnicode_Check(name))
        return PyErr_Format(PyExc_TypeError, "the name must be a string");
    const Loops *chosen = available_loops(0);
    for (int k = 0; available_loops(k); k++)
        if (PyUnicode_CompareWithASCIIString(name, available_loops(k)->name) == 0)
            chosen = available_loops(k);
    loops = chosen;
    return PyUnicode_FromString(chosen->name);
}

static PyMethodDef functions[] = {
    {"solve", (PyCFunction)(void (*)(void))solve, METH_FASTCALL, NULL},
    {"use_dgeev", use_dgeev, METH_O, NULL},
    {"use_loops", use_loops, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = functions};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&definition); }
