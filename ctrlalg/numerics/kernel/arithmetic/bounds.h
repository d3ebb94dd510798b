/* Upper and lower bounds of nonnegative numbers, in the rounding to nearest.
 *
 * An operation and the product with 1 +- 2^-51 each err by at most 2^-53, relatively, so the result lies on
 * the wanted side. TINY covers underflow. Overflow gives infinity or NaN, which pass no test `x < y`.
 */

#ifndef CTRLALG_BOUNDS_H
#define CTRLALG_BOUNDS_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "The proofs need each operation on doubles to be rounded once, as IEEE 754 says."
#endif

#define TINY 0x1p-1000
#define UP (1 + 0x1p-51)
#define DOWN (1 - 0x1p-51)

static inline double add_up(double a, double b) { return (a + b) * UP; }
static inline double multiply_up(double a, double b) { return a == 0 || b == 0 ? 0 : a * b * UP + TINY; }
static inline double divide_up(double a, double b) { return a / b * UP + TINY; }
/* A lower bound of a - b if it is positive, and else no positive number. */
static inline double subtract_down(double a, double b) { return (a - b) * DOWN; }

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline int most(int a, int b) { return a > b ? a : b; }
static inline int fewest(int a, int b) { return a < b ? a : b; }

/* 2^exponent, for exponents from -1022 to 1023. */
static inline double power_of_two(int exponent) {
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double result;
    memcpy(&result, &bits, sizeof result);
    return result;
}

/* The e with 2^(e-1) <= |x| < 2^e for a normal x, and -1022 for a smaller one. */
static inline int exponent_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (int)(bits >> 52 & 0x7ff) - 1022;
}

static inline double shifted(double x, int exponent) {
    return -1022 <= exponent && exponent <= 1023 ? x * power_of_two(exponent) : ldexp(x, exponent);
}

#endif
