/* Products of balls. |M| is the Frobenius norm, so |A B| <= |A| |B|.
 *
 * Each pair of digits is multiplied exactly, or in floating point, or not at all, as the tolerance allows.
 *
 * Exactly: an entry of a digit is an integer of size at most 2^21, and a place is carried before it holds
 * more than CAPACITY products of two such entries. So all partial sums stay below 1920 * 2^42 = 0.9375 *
 * 2^53, and what carries and other digits add is less than 2^40.
 *
 * In floating point: the low digits of a ball are added up first, which makes one product of many. A term
 * that passes through k roundings is wrong by at most k u / (1 - k u), with u = 2^-53 (Higham, Accuracy
 * and Stability of Numerical Algorithms, section 3.1). Here k is at most the inner dimension, plus 4 for
 * the sum of each factor's digits (see `midpoint`), plus MOST_DIGITS for adding up the products.
 */

#include "arithmetic.h"

enum { CAPACITY = 1920 };
/* Below this inner dimension, more exact products cost less than the conversions. */
enum { SMALLEST_ROUNDED = 24 };

_Static_assert((int64_t)CAPACITY << (2 * DIGIT_BITS - 2) <= (int64_t)15 << 49, "exact products");
_Static_assert((int)LARGEST <= (int)CAPACITY, "a product of two digits fits");

/* The digits of a ball below `count`, added up in floating point. */
typedef struct {
    Matrix sum;
    int count;
} Tail;

/* Take in more digits, in the order of `midpoint`. */
static void extend_tail(Tail *tail, Ball M, int count) {
    if (!tail->sum.at)
        tail->sum = zeros(M->rows, M->columns);
    for (; tail->count < count; tail->count++)
        add_multiple(tail->sum, unit(M->level + tail->count), digit(M, tail->count));
}

/* Set norms[k] to an upper bound for the sum of the digits below k. */
static void find_tail_norms(double *norms, Ball M) {
    norms[0] = 0;
    for (int k = 0; k < M->count; k++)
        norms[k + 1] = add_up(norms[k], M->norms[k]);
}

typedef struct {
    Ball A, B;
    bool transpose; /* Whether the left factor is A'. */
    int inner;
    double A_tails[MOST_DIGITS + 1], B_tails[MOST_DIGITS + 1];
    double rounding; /* The relative error of a product in floating point. */
    /* Digit i of A is multiplied exactly by the digits of B from first_exact[i] on. That never rises with
     * i. */
    int first_exact[MOST_DIGITS];
    int inexact_digits; /* The digits of A below this one have no exact product. */
    int bottom, top;    /* The levels of the exact products. */
} Plan;

static void make_plan(Plan *plan, double tolerance) {
    Ball A = plan->A, B = plan->B;
    find_tail_norms(plan->A_tails, A);
    find_tail_norms(plan->B_tails, B);
    /* The 2 more pay for 1 / (1 - k u). Without floating point, all of an inexact product is lost. */
    plan->rounding = plan->inner < SMALLEST_ROUNDED ? 1 : (plan->inner + 8 + MOST_DIGITS + 2) * 0x1p-53;
    plan->top = A->level + A->count + B->level + B->count - 2;
    plan->bottom = plan->top + 1;
    plan->inexact_digits = 0;
    int lowest = most(plan->top - LONGEST + 1, LOWEST_LEVEL);
    for (int i = 0; i < A->count; i++) {
        int j = fewest(most(lowest - A->level - i - B->level, 0), B->count);
        while (j < B->count && plan->A_tails[i + 1] * plan->B_tails[j + 1] * plan->rounding <= tolerance)
            j++;
        plan->first_exact[i] = j;
        if (j < B->count)
            plan->bottom = fewest(plan->bottom, A->level + i + B->level + j);
        else
            plan->inexact_digits = i + 1;
    }
}

/* The sum of the products that are not exact, and a bound of its error. */
typedef struct {
    Matrix sum;
    double error;
    Tail right;
} Inexact;

/* Add the product of a factor, whose norm is at most `size`, with the digits of B below `count`. */
static void add_inexact(Inexact *inexact, const Plan *plan, Factor left, double size, int count) {
    extend_tail(&inexact->right, plan->B, count);
    if (!inexact->sum.at)
        inexact->sum = zeros(left.rows, plan->B->columns);
    loops->add_product(inexact->sum.at, &left, inexact->right.sum.at, inexact->sum.stride, ADD);
    double error = multiply_up(plan->rounding, multiply_up(size, plan->B_tails[count]));
    inexact->error = add_up(inexact->error, error);
}

/* Return whether a product of this size is left out, which adds it to the error. */
static bool is_left_out(Inexact *inexact, const Plan *plan, double size, double tolerance) {
    if (size > tolerance && plan->rounding < 1)
        return false;
    inexact->error = add_up(inexact->error, size);
    return true;
}

/* Go from the highest digit of A down, so that the tail of B only grows. */
static Inexact inexact_products(const Plan *plan, double tolerance) {
    Ball A = plan->A, B = plan->B;
    Inexact inexact = {0};
    for (int i = A->count - 1; i >= plan->inexact_digits; i--) {
        int count = plan->first_exact[i];
        if (is_left_out(&inexact, plan, multiply_up(A->norms[i], plan->B_tails[count]), tolerance))
            continue;
        Factor left = as_factor(digit(A, i), plan->transpose);
        left.scale = unit(A->level + i);
        add_inexact(&inexact, plan, left, A->norms[i], count);
    }
    double rest = plan->A_tails[plan->inexact_digits];
    if (!is_left_out(&inexact, plan, multiply_up(rest, plan->B_tails[B->count]), tolerance)) {
        Tail left = {0};
        extend_tail(&left, A, plan->inexact_digits);
        add_inexact(&inexact, plan, as_factor(left.sum, plan->transpose), rest, B->count);
    }
    return inexact;
}

static void add_exact_products(BallData *C, const Plan *plan) {
    Ball A = plan->A, B = plan->B;
    int terms[LONGEST] = {0}; /* How many products each entry of a place holds. */
    for (int i = plan->inexact_digits; i < A->count; i++) {
        Factor left = as_factor(digit(A, i), plan->transpose);
        for (int j = plan->first_exact[i]; j < B->count; j++) {
            if (A->norms[i] == 0 || B->norms[j] == 0)
                continue;
            int place = A->level + i + B->level + j - C->level;
            terms[place] += plan->inner;
            if (terms[place] > CAPACITY) {
                /* The top place has only one pair of digits, so this is not it. */
                loops->carry(digit(C, place).at, digit(C, place + 1).at, padded_size(C->rows, C->columns));
                terms[place] = plan->inner;
            }
            loops->add_product(digit(C, place).at, &left, digit(B, j).at, digit(B, j).stride, ADD);
        }
    }
}

static Ball product(Ball A, bool transpose, Ball B, double tolerance) {
    Plan plan;
    plan.A = A;
    plan.B = B;
    plan.transpose = transpose;
    plan.inner = B->rows;
    make_plan(&plan, tolerance);
    size_t start = mark();
    Inexact inexact = inexact_products(&plan, tolerance);
    double radius = add_up(multiply_up(norm(A), B->radius), multiply_up(A->radius, B->mid_norm));
    radius = add_up(radius, inexact.error);

    Ball rounded = inexact.sum.at ? ball_around(inexact.sum, tolerance) : NULL;
    if (rounded)
        release_but(start, &rounded);
    if (rounded && plan.bottom > plan.top)
        return ball_with_radius(rounded, add_up(rounded->radius, radius));
    int bottom = plan.bottom, top = plan.top;
    if (rounded && rounded->count > 0) {
        top = most(top, rounded->level + rounded->count - 1);
        bottom = fewest(bottom, most(rounded->level, top - LONGEST + 1));
    }
    BallData *C = blank_ball(transpose ? A->columns : A->rows, B->columns, bottom, top - bottom + 1);
    C->radius = radius;
    if (rounded)
        accumulate(C, 1, rounded);
    add_exact_products(C, &plan);
    return finish_ball(C, tolerance);
}

Ball ball_product(Ball A, Ball B, double tolerance) { return product(A, false, B, tolerance); }

Ball ball_transposed_product(Ball A, Ball B, double tolerance) { return product(A, true, B, tolerance); }
