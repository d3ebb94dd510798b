/* Memory, matrices of doubles, and balls of matrices. All rigorous arithmetic is in this folder. */

#ifndef CTRLALG_ARITHMETIC_H
#define CTRLALG_ARITHMETIC_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bounds.h"

/* The most rows or columns of any matrix. */
enum { LARGEST = 200 };

/* ---- workspace.c ---- */

enum { WORKSPACE_BYTES = 160 << 20 };

/* Run `job` with `memory`. Return NULL, or the reason that it gave to `decline`. */
const char *run_job(void (*job)(void *), void *argument, char *memory);
/* Leave the job at once. Its memory needs no cleaning up. */
_Noreturn void decline(const char *reason);
void *allocate(size_t bytes);
/* `release(mark())` frees all that was allocated between the two calls. */
size_t mark(void);
void release(size_t position);
/* Allocate a copy of bytes that were released and have not been handed out again. */
void *move_down(const void *source, size_t bytes);

/* ---- vectors.c ---- */

/* Rows are padded with zeros to a multiple of ROW_GROUP, and columns to one of COLUMN_GROUP. */
enum { ROW_GROUP = 4, COLUMN_GROUP = 8 };

/* A left factor, whose entry (i, k) is scale * at[i * row_step + k * inner_step]. */
typedef struct {
    const double *at;
    int rows, inner, row_step, inner_step;
    double scale; /* A power of two. */
} Factor;

/* What a product does to its target. ADD_UPPER_TRIANGLE also adds to some entries below the diagonal. */
typedef enum { ADD, ADD_UPPER_TRIANGLE, REPLACE } Update;

/* Column `index` of ROW_GROUP rows of a matrix. */
typedef struct {
    double entries[ROW_GROUP];
    ptrdiff_t index;
} SparseColumn;

enum { PANEL = 24 };

/* The inner loops, for one instruction set. Each `count` is a multiple of COLUMN_GROUP. */
typedef struct {
    const char *name;
    /* C += A B, where B and C have `stride` columns. */
    void (*add_product)(double *C, const Factor *A, const double *B, int stride, Update update);
    /* y += factor x */
    void (*add_multiple)(double *y, double factor, const double *x, int count);
    double (*sum_of_squares)(const double *x, int count);
    /* Move the nearest multiples of BASE from `low` to `high`. Return the sum of the squares left. */
    double (*carry)(double *low, double *high, int count);
    /* Move the nearest integers from `rest` to `digit`, and multiply what is left by BASE. */
    void (*split)(double *rest, double *digit, int count);
    /* The others serve large/large.h. ROW_GROUP rows of C = A B, where B and C have PANEL columns, and A has
     * `count` columns that are not zero. */
    void (*panel_product)(double *C, const SparseColumn *A, ptrdiff_t count, const double *B);
    /* y += the sum of factors[k] rows[k] over `terms` rows. Here and below, rows need no alignment. */
    void (*add_rows)(double *y, ptrdiff_t length, const double *factors, const double *const *rows,
                     int terms);
    /* Move the nearest multiples of BASE out of `total`, and write their quotients to `carry`. */
    void (*split_row)(double *total, double *carry, ptrdiff_t length);
    /* The same for the total x + factor y + carry, of which `digit` gets what is left. */
    void (*split_sum)(const double *x, double factor, const double *y, double *digit, double *carry,
                      ptrdiff_t length);
} Loops;

extern const Loops *loops;
/* The instruction sets that this processor has, widest first, and then NULL. */
const Loops *available_loops(int index);

/* ---- matrices.c: plain floating point, which proves nothing ---- */

typedef struct {
    int rows, columns, stride;
    double *at;
} Matrix;

#define AT(M, i, j) ((M).at[(i) * (M).stride + (j)])

static inline int padded(int count, int group) { return (count + group - 1) / group * group; }

static inline int padded_size(int rows, int columns) {
    return padded(rows, ROW_GROUP) * padded(columns, COLUMN_GROUP);
}

Matrix zeros(int rows, int columns);
Matrix identity(int size);
Matrix copy(Matrix M);
Matrix transposed(Matrix M);
Matrix multiple(double factor, Matrix M);
Matrix times(Matrix A, Matrix B);
Matrix transposed_times(Matrix A, Matrix B); /* A'B */
Matrix inverse(Matrix M);                    /* Not finite if M is singular. */
Factor as_factor(Matrix M, bool transpose);
double frobenius(Matrix M);
double trace(Matrix M);
double largest_entry(Matrix M);
/* These change their first argument. */
void assign(Matrix target, Matrix M);
void add_multiple(Matrix target, double factor, Matrix M);
void add_transposed(Matrix target, Matrix M);
/* Add A'B to a symmetric target, if that product is symmetric. The result is exactly so. */
void add_symmetric_product(Matrix target, Matrix A, Matrix B);
void add_to_diagonal(Matrix target, double value);
void symmetrize(Matrix target);
/* Multiply entry (i, j) by 2^(rows[i] + columns[j]). That is exact, short of underflow and overflow. */
void rescale(Matrix target, const int *rows, const int *columns);
extern const int NO_EXPONENTS[LARGEST];

typedef struct {
    double real, imaginary;
} Pole;

/* Eigenvalue i of a block diagonal D, whose blocks are a, or [a b; -b a] with b > 0 for a pair a +- i b. */
static inline Pole eigenvalue(Matrix D, int i) {
    double before = i > 0 ? AT(D, i, i - 1) : 0, after = i + 1 < D.rows ? AT(D, i, i + 1) : 0;
    return (Pole){AT(D, i, i), before + after};
}

/* ---- balls.c and products.c ---- */

enum { DIGIT_BITS = 22, MOST_DIGITS = 32, LOWEST_LEVEL = -36, HIGHEST_LEVEL = 20 };
#define BASE 0x1p22
/* Carries out of 2^53 reach CARRY_DIGITS further, so a ball is built with LONGEST digits at most. */
enum { CARRY_DIGITS = 2, LONGEST = MOST_DIGITS - CARRY_DIGITS };

/* All matrices within `radius`, in the Frobenius norm, of the sum of digit[k] BASE^(level + k).
 * A digit is a matrix of integers of size at most BASE / 2. A ball never changes once it is made. */
typedef struct {
    int rows, columns, level, count;
    double *digits;
    double norms[MOST_DIGITS]; /* Upper bounds for the terms of the sum. */
    double mid_norm;           /* An upper bound for the sum. */
    double radius;
} BallData;
typedef const BallData *Ball;

static inline double unit(int level) { return power_of_two(DIGIT_BITS * level); }
/* The level of the digit that holds the bit 2^exponent. */
static inline int level_of(int exponent) { return (exponent + 100 * DIGIT_BITS) / DIGIT_BITS - 100; }
/* An upper bound of the Frobenius norm of every member, and so of its 2-norm. */
static inline double norm(Ball M) { return add_up(M->mid_norm, M->radius); }

/* Each result holds the exact one, for all members of the operands. A `tolerance` only says how much
 * may be moved from the midpoint to the radius, to save work. */
Ball ball_around(Matrix M, double tolerance);
Ball ball_sum(Ball A, Ball B);
Ball ball_difference(Ball A, Ball B);
Ball ball_product(Ball A, Ball B, double tolerance);
Ball ball_transposed_product(Ball A, Ball B, double tolerance); /* A'B */
Ball ball_transposed(Ball M);
Ball ball_plus_transposed(Ball M);
Ball ball_halved(Ball M);
Ball ball_trace(Ball M);
Ball enclose_root(Ball x); /* Of a 1 by 1 ball, to some 100 bits. NULL if x may not be positive. */
Ball ball_with_radius(Ball M, double radius);
Ball ball_within(Ball M, double distance); /* Of the midpoint, in the 2-norm. */
/* A ball of radius zero near M. It keeps the zeros and the symmetry of M. */
Ball point_near(Matrix M);
/* Each entry is within 2^-51 of that of the midpoint, relatively. */
Matrix midpoint(Ball M);
/* Like `release`, but keep some balls. Their digits were allocated since, and in this order. */
enum { MOST_KEPT = 3 };
void keep_only(size_t position, Ball *const kept[MOST_KEPT]);
#define release_but(position, ...) keep_only(position, (Ball *[MOST_KEPT]){__VA_ARGS__})
/* To build a ball: fill in integers of size at most 2^53 - 2^32, then call `finish_ball`. */
BallData *blank_ball(int rows, int columns, int level, int count);
Matrix digit(Ball M, int k);
Ball finish_ball(BallData *M, double tolerance);
/* Add M, times 1 or -1, to a ball that is being built and reaches at least as high. */
void accumulate(BallData *target, double sign, Ball M);

/* ---- reading.c ---- */

typedef enum { READ_AUTO = 'a', READ_DECIMAL = 'd', READ_BINARY = 'b' } Reading;

/* The caller's doubles. Steps are in bytes, and `data` is NULL for a matrix that is not given.
 *
 * A complex matrix is read as its real form, which has a block [a b; -b a] for each entry a + i b. That
 * keeps sums and products, and makes the conjugate transpose the transpose. `rows` and `columns` are the
 * real form's. */
typedef struct {
    const char *data;
    int rows, columns;
    ptrdiff_t row_step, column_step;
    Reading reading;
    bool is_complex;
} View;

typedef struct {
    int64_t numerator; /* over 10^places */
    int places;
} Decimal;

/* An exactly defined matrix: `decimals` row by row, or `values` if there are none. */
typedef struct {
    Matrix values;
    const Decimal *decimals;
} Input;

/* Return NULL for a matrix that is not given. */
const Input *read_input(View view, bool transpose);
/* By how many bits complex data lower the floor: the span of their exponents and that of 1. Some may be
 * NULL. */
int floor_lowering(const Input *A, const Input *B, const Input *C);
/* Enclose the matrix, rescaled as by `rescale`, to about `bits` bits of its norm. */
Ball load(const Input *M, const int *rows, const int *columns, int bits);

/* ---- patterns.c ---- */

enum { WORD_BITS = 64 };

/* The bit of an entry is clear if that entry is zero. Each row has `words` words. */
typedef struct {
    int rows, columns, words;
    uint64_t *bits;
} Pattern;

static inline bool has(const Pattern *M, unsigned i, unsigned j) {
    return M->bits[i * M->words + j / WORD_BITS] >> j % WORD_BITS & 1;
}

static inline void set_entry(Pattern *M, unsigned i, unsigned j, bool value) {
    uint64_t *word = &M->bits[i * M->words + j / WORD_BITS], bit = (uint64_t)1 << j % WORD_BITS;
    *word = value ? *word | bit : *word & ~bit;
}

Pattern empty_pattern(int rows, int columns);
Pattern pattern_copy(const Pattern *M);
Pattern pattern_of(Matrix M);
Pattern pattern_product(const Pattern *A, const Pattern *B);
Pattern pattern_transposed(const Pattern *M);
bool is_full(const Pattern *M);
bool is_row_empty(const Pattern *M, int i);
/* Add a pattern of the same shape. Return whether the target grew. */
bool include(Pattern *target, Pattern more);
void include_diagonal(Pattern *target);
/* Clear the entries outside the pattern. */
void keep_pattern(Matrix target, const Pattern *pattern);

/* ---- rounding.c ---- */

/* Write the nearest doubles, after the floor of docs/proofs.md, for a matrix that vanishes outside
 * `pattern` and has each entry within `radius` of the ball. Return false if that needs a smaller radius.
 * The floor of a solution lies `lowered` bits deeper. */
bool round_solution(Matrix rounded, Ball X, double radius, const Pattern *pattern, int lowered);
bool round_gain(Matrix rounded, Ball K, double radius, const Pattern *pattern, Matrix rounded_X);
bool round_factor(Matrix rounded, Ball R, double radius, const Pattern *pattern);

/* The caller's matrix is this one rescaled as by `rescale`, or the complex matrix with that real form. */
typedef struct {
    const int *rows, *columns;
    bool is_complex;
} Units;

/* The same for a solution without symmetry, whose floor depends on the caller's units. */
bool round_general(Matrix rounded, Ball X, double radius, const Pattern *pattern, int lowered, Units units);
/* Whether rounding is worth a try. */
static inline bool may_decide(Ball M, double radius) {
    return radius * M->rows * M->columns <= 0x1p-56 * norm(M) || M->count == 0;
}
/* Write the caller's matrix to `out`, row by row. Decline unless that is exact. */
void write_rescaled(double *out, Matrix M, Units units);

#endif
