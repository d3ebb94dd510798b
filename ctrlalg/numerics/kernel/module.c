/* The Python module, on the stable ABI. _native.pyi describes its functions. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdlib.h>

#include "solvers/solvers.h"

enum { MOST_BUFFERS = 9, ANY = -1 };

/* One call. Its arguments are the time base, the readings, and then arrays, which are taken in turn. */
typedef struct {
    Problem problem;
    PyObject *const *next;
    const char *readings;
    Py_buffer held[MOST_BUFFERS];
    int held_count;
    bool is_refused; /* An array is not one for the kernel. */
    bool may_be_complex; /* The next input settles whether all arrays are. */
    bool is_complex;
} Call;

/* Return false with an exception set, unless the call has this many inputs and outputs. */
static bool begin(Call *call, PyObject *const *given, Py_ssize_t count, int inputs, int outputs) {
    if (count != 2 + inputs + outputs) {
        PyErr_Format(PyExc_TypeError, "%d arguments are needed", 2 + inputs + outputs);
        return false;
    }
    int discrete = PyObject_IsTrue(given[0]);
    call->readings = discrete < 0 ? NULL : PyBytes_AsString(given[1]);
    if (!call->readings)
        return false;
    if (strspn(call->readings, "adb") < (size_t)inputs) {
        PyErr_SetString(PyExc_ValueError, "each input needs a reading: a, d or b");
        return false;
    }
    call->problem = (Problem){.discrete = discrete};
    call->next = given + 2;
    call->held_count = 0;
    call->is_refused = call->may_be_complex = call->is_complex = false;
    return true;
}

static const Py_buffer *hold_next(Call *call, int flags) {
    Py_buffer *buffer = &call->held[call->held_count];
    if (PyObject_GetBuffer(*call->next++, buffer, flags) < 0) {
        PyErr_Clear();
        return NULL;
    }
    call->held_count++;
    return buffer;
}

static bool fits(Py_ssize_t length, int wanted) {
    return 1 <= length && length <= LARGEST && (wanted == ANY || length == wanted);
}

static bool has_format(const Py_buffer *M, const char *format) {
    return M && M->ndim == 2 && M->format && strcmp(M->format, format) == 0;
}

/* The rows and columns of a complex matrix are those of its real form. */
static View input(Call *call, int rows, int columns) {
    Reading reading = (Reading)*call->readings++;
    const Py_buffer *M = hold_next(call, PyBUF_RECORDS_RO);
    if (call->may_be_complex)
        call->is_complex = has_format(M, "Zd");
    call->may_be_complex = false;
    int width = call->is_complex ? 2 : 1;
    if (has_format(M, call->is_complex ? "Zd" : "d") && M->shape[0] <= LARGEST && M->shape[1] <= LARGEST) {
        View view = {
            .data = M->buf,
            .rows = width * (int)M->shape[0],
            .columns = width * (int)M->shape[1],
            .row_step = M->strides[0],
            .column_step = M->strides[1],
            .reading = reading,
            .is_complex = call->is_complex,
        };
        if (fits(view.rows, rows) && fits(view.columns, columns))
            return view;
    }
    call->is_refused = true;
    return (View){0};
}

static View optional_input(Call *call, int rows, int columns) {
    if (*call->next != Py_None)
        return input(call, rows, columns);
    call->next++;
    call->readings++;
    return (View){0};
}

static View square_input(Call *call) {
    View M = input(call, ANY, ANY);
    call->is_refused |= M.rows != M.columns;
    return M;
}

/* Take G and Q, one of which may be None. Return the order of Q. */
static int take_constant_term(Call *call) {
    Problem *problem = &call->problem;
    problem->G = optional_input(call, problem->A.rows, ANY);
    int order = problem->G.data ? problem->G.columns : problem->A.rows;
    problem->Q = (problem->G.data ? optional_input : input)(call, order, order);
    return order;
}

static void *output(Call *call, int doubles) {
    const Py_buffer *M = hold_next(call, PyBUF_WRITABLE);
    if (M && M->len == (Py_ssize_t)sizeof(double) * doubles && (uintptr_t)M->buf % sizeof(double) == 0)
        return M->buf;
    call->is_refused = true;
    return NULL;
}

/* A complex matrix takes half the doubles of its real form. */
static void *solution_output(Call *call, int rows, int columns) {
    return output(call, call->is_complex ? rows * columns / 2 : rows * columns);
}

/* One workspace is kept between calls, under the GIL. Only the pages that were used take memory. */
static char *spare_memory;

static const char *run_without_gil(void (*job)(void *), Problem *problem) {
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

static PyObject *finish(Call *call, void (*job)(void *)) {
    const char *reason = "the arguments are not small matrices of doubles that fit each other";
    if (!call->is_refused)
        reason = run_without_gil(job, &call->problem);
    for (int k = 0; k < call->held_count; k++)
        PyBuffer_Release(&call->held[k]);
    return Py_BuildValue("is", call->problem.proved, reason);
}

static PyObject *linear(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    Call call;
    if (!begin(&call, given, count, 3, 1))
        return NULL;
    Problem *problem = &call.problem;
    call.may_be_complex = true;
    problem->A = square_input(&call);
    take_constant_term(&call);
    problem->X = solution_output(&call, problem->A.rows, problem->A.rows);
    return finish(&call, solve_linear);
}

static PyObject *sylvester_equation(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    Call call;
    if (!begin(&call, given, count, 3, 1))
        return NULL;
    Problem *problem = &call.problem;
    call.may_be_complex = true;
    problem->A = square_input(&call);
    problem->B = optional_input(&call, ANY, ANY);
    call.is_refused |= problem->B.rows != problem->B.columns;
    problem->Q = input(&call, problem->A.rows, problem->B.data ? problem->B.rows : problem->A.rows);
    problem->X = solution_output(&call, problem->Q.rows, problem->Q.columns);
    return finish(&call, solve_sylvester_equation);
}

static PyObject *run_gramian(void (*job)(void *), PyObject *const *given, Py_ssize_t count) {
    Call call;
    if (!begin(&call, given, count, 2, 1))
        return NULL;
    Problem *problem = &call.problem;
    problem->must_be_stable = true;
    problem->A = square_input(&call);
    problem->G = input(&call, problem->A.rows, ANY);
    problem->X = output(&call, problem->A.rows * problem->A.rows);
    return finish(&call, job);
}

static PyObject *gramian(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    return run_gramian(solve_linear, given, count);
}

static PyObject *gramian_factor(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    return run_gramian(solve_gramian_factor, given, count);
}

static PyObject *h2_norm(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    Call call;
    if (!begin(&call, given, count, 4, 1))
        return NULL;
    Problem *problem = &call.problem;
    problem->must_be_stable = true;
    problem->A = square_input(&call);
    problem->G = input(&call, problem->A.rows, ANY);
    problem->C = input(&call, ANY, problem->A.rows);
    problem->D = input(&call, problem->C.rows, problem->G.columns);
    problem->X = output(&call, 1);
    return finish(&call, solve_h2_norm);
}

static PyObject *riccati(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count) {
    Call call;
    if (!begin(&call, given, count, 6, 3))
        return NULL;
    Problem *problem = &call.problem;
    problem->A = square_input(&call);
    problem->B = input(&call, problem->A.rows, ANY);
    int states = problem->A.rows, inputs = problem->B.columns, Q_order = take_constant_term(&call);
    problem->R = input(&call, inputs, inputs);
    problem->S = optional_input(&call, Q_order, inputs);
    problem->X = output(&call, states * states);
    problem->K = output(&call, inputs * states);
    problem->poles = *call.next == Py_None ? NULL : output(&call, 2 * states);
    return finish(&call, solve_riccati);
}

static PyObject *use_dgeev(PyObject *Py_UNUSED(module), PyObject *capsule) {
    void *address = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule));
    if (!address)
        return NULL;
    memcpy(&dgeev, &address, sizeof dgeev);
    /* Py_RETURN_NONE of newer headers skips the reference that Python 3.11 needs. */
    return Py_NewRef(Py_None);
}

static PyObject *use_loops(PyObject *Py_UNUSED(module), PyObject *name) {
    if (!PyUnicode_Check(name))
        return PyErr_Format(PyExc_TypeError, "the name must be a string");
    const Loops *chosen = available_loops(0);
    for (int k = 0; available_loops(k); k++)
        if (PyUnicode_CompareWithASCIIString(name, available_loops(k)->name) == 0)
            chosen = available_loops(k);
    loops = chosen;
    return PyUnicode_FromString(chosen->name);
}

/* In large_calls.c. */
typedef PyObject *Positional(PyObject *module, PyObject *const *given, Py_ssize_t count);
Positional call_split, call_split_sum, call_sparse_product, call_sylvester;

#define NAMED(name, function) {name, (PyCFunction)(void (*)(void))function, METH_FASTCALL, NULL}
#define POSITIONAL(function) NAMED(#function, function)

static PyMethodDef functions[] = {
    POSITIONAL(linear),
    POSITIONAL(sylvester_equation),
    POSITIONAL(gramian),
    POSITIONAL(gramian_factor),
    POSITIONAL(h2_norm),
    POSITIONAL(riccati),
    NAMED("split", call_split),
    NAMED("split_sum", call_split_sum),
    NAMED("sparse_product", call_sparse_product),
    NAMED("sylvester", call_sylvester),
    {"use_dgeev", use_dgeev, METH_O, NULL},
    {"use_loops", use_loops, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = functions};

/* setup.py defines this as a hash of the sources, by which loading.py tells a stale library. */
#ifndef SOURCE_DIGEST
#define SOURCE_DIGEST
#endif
#define QUOTED(text) #text
#define VALUE_OF(macro) QUOTED(macro)

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddStringConstant(module, "source_digest", VALUE_OF(SOURCE_DIGEST)) < 0)
        Py_CLEAR(module);
    return module;
}
