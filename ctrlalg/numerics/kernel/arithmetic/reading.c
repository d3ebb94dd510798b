/* Which number a double stands for, by the rule of reading/scalars.py, and balls around such matrices.
 *
 * A matrix is read in decimal if every entry survives 15 digits. No two decimals of 15 digits round to the
 * same normal double, so any one that rounds to an entry is its shortest decimal.
 */

#include <stdio.h>
#include <stdlib.h>

#include "arithmetic.h"

/* These powers of ten are doubles, so the quotient of an integer below 2^53 by one is correctly rounded. */
static const double POWERS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* The quick way. False decides nothing. */
static bool decimal_by_division(double x, Decimal *found) {
    int places = 14 - (exponent_of(x) + 1233) * 1233 / 4096 + 371; /* 1233 / 4096 is log10(2). */
    if (places < 0)
        return false;
    places = places < 22 ? places + 1 : 22;
    while (places > 0 && fabs(x) * POWERS[places] >= 1e15)
        places--;
    double numerator = (x * POWERS[places] + 0x1.8p52) - 0x1.8p52;
    if (!(fabs(numerator) < 1e15 && numerator / POWERS[places] == x))
        return false;
    *found = (Decimal){(int64_t)numerator, places};
    return true;
}

/* The C library converts correctly, and both ways with the same decimal point. */
static bool decimal_by_text(double x, Decimal *found) {
    char text[48];
    snprintf(text, sizeof text, "%.14e", fabs(x));
    if (strtod(text, NULL) != fabs(x))
        return false;
    int64_t numerator = 0;
    const char *next = text;
    for (; *next != 'e'; next++)
        if ('0' <= *next && *next <= '9')
            numerator = 10 * numerator + (*next - '0');
    *found = (Decimal){x < 0 ? -numerator : numerator, 14 - atoi(next + 1)};
    return true;
}

static bool is_short_integer(double x) { return fabs(x) < 1e15 && x == (double)(int64_t)x; }

static bool find_decimal(double x, Decimal *found) {
    if (is_short_integer(x)) {
        *found = (Decimal){(int64_t)x, 0};
        return true;
    }
    if (!decimal_by_division(x, found) && !decimal_by_text(x, found))
        return false;
    if (fabs(x) < DBL_MIN)
        decline("a decimal is subnormal");
    for (; found->places >= 4 && found->numerator % 10000 == 0; found->places -= 4)
        found->numerator /= 10000;
    return true;
}

/* Return NULL if the matrix is read in binary, or is the same either way. */
static const Decimal *read_decimals(Matrix values, Reading reading) {
    Decimal *decimals = allocate(sizeof *decimals * values.rows * values.columns), *next = decimals;
    bool are_integers = true;
    for (int i = 0; i < values.rows; i++) {
        for (int j = 0; j < values.columns; j++) {
            are_integers = are_integers && is_short_integer(AT(values, i, j));
            if (find_decimal(AT(values, i, j), next++))
                continue;
            if (reading == READ_DECIMAL)
                decline("a decimal has more than 15 digits");
            return NULL;
        }
    }
    return are_integers ? NULL : decimals;
}

static double finite_entry(const char *address) {
    double x;
    memcpy(&x, address, sizeof x);
    if (!isfinite(x))
        decline("an entry is not finite");
    return x;
}

static Matrix read_values(View view) {
    Matrix M = zeros(view.rows, view.columns);
    int width = view.is_complex ? 2 : 1;
    for (int i = 0; i < view.rows; i += width) {
        const char *address = view.data + i / width * view.row_step;
        for (int j = 0; j < view.columns; j += width, address += view.column_step) {
            AT(M, i, j) = finite_entry(address);
            if (view.is_complex) {
                AT(M, i, j + 1) = finite_entry(address + sizeof(double));
                AT(M, i + 1, j) = -AT(M, i, j + 1);
                AT(M, i + 1, j + 1) = AT(M, i, j);
            }
        }
    }
    return M;
}

const Input *read_input(View view, bool transpose) {
    if (!view.data)
        return NULL;
    Input *M = allocate(sizeof *M);
    M->values = transpose ? transposed(read_values(view)) : read_values(view);
    M->decimals = view.reading == READ_BINARY ? NULL : read_decimals(M->values, view.reading);
    return M;
}

/* As in adapter/operand_values.py. */
int floor_lowering(const Input *A, const Input *B, const Input *C) {
    const Input *given[] = {A, B, C};
    double smallest = 1, largest = 1;
    for (int k = 0; k < 3; k++) {
        for (int i = 0; given[k] && i < given[k]->values.rows; i++) {
            for (int j = 0; j < given[k]->values.columns; j++) {
                double size = fabs(AT(given[k]->values, i, j));
                largest = larger(largest, size);
                smallest = smaller(smallest, size > 0 ? size : 1);
            }
        }
    }
    return ilogb(largest) - ilogb(smallest);
}

/* A whole number in base 2^DIGIT_BITS, lowest limb first. 10^340 and a ball's digits fit. */
enum { MOST_LIMBS = 96, LIMB_MASK = (1 << DIGIT_BITS) - 1, FIVES_AT_ONCE = 17 };

typedef struct {
    uint64_t limb[MOST_LIMBS];
    int count;
} Whole;

static void append(Whole *number, uint64_t high_part) {
    for (; high_part; high_part >>= DIGIT_BITS) {
        if (number->count == MOST_LIMBS)
            decline("a number is out of range");
        number->limb[number->count++] = high_part & LIMB_MASK;
    }
}

/* Factors and divisors are at most 5^17 < 2^40, so nothing overflows. */
static void multiply(Whole *number, uint64_t factor) {
    uint64_t carried = 0;
    for (int k = 0; k < number->count; k++) {
        carried += number->limb[k] * factor;
        number->limb[k] = carried & LIMB_MASK;
        carried >>= DIGIT_BITS;
    }
    append(number, carried);
}

static void divide(Whole *number, uint64_t divisor) {
    uint64_t remainder = 0;
    for (int k = number->count - 1; k >= 0; k--) {
        remainder = remainder << DIGIT_BITS | number->limb[k];
        number->limb[k] = remainder / divisor;
        remainder %= divisor;
    }
}

static uint64_t power_of_five(int exponent) { return (uint64_t)(POWERS[exponent] * power_of_two(-exponent)); }

/* Write x 2^shift, cut off below the ball's lowest digit. Quotients that are rounded down one after the
 * other are the whole quotient rounded down, so the error is less than one unit. */
static void write_decimal(BallData *ball, int i, int j, Decimal x, int shift) {
    int twos = shift - x.places - DIGIT_BITS * ball->level, extra_limbs = 0;
    for (; twos < 0; twos += DIGIT_BITS)
        extra_limbs++;
    Whole number;
    number.count = twos / DIGIT_BITS;
    if (number.count > MOST_LIMBS)
        decline("a number is out of range");
    memset(number.limb, 0, sizeof number.limb[0] * number.count);
    append(&number, (uint64_t)llabs(x.numerator));
    multiply(&number, (uint64_t)1 << twos % DIGIT_BITS);
    for (int fives = abs(x.places); fives > 0; fives -= FIVES_AT_ONCE) {
        uint64_t power = power_of_five(fives < FIVES_AT_ONCE ? fives : FIVES_AT_ONCE);
        (x.places > 0 ? divide : multiply)(&number, power);
    }
    double sign = x.numerator < 0 ? -1 : 1;
    for (int k = 0; k < ball->count && k + extra_limbs < number.count; k++)
        AT(digit(ball, k), i, j) = sign * (double)(int64_t)number.limb[k + extra_limbs];
}

Ball load(const Input *M, const int *rows, const int *columns, int bits) {
    Matrix values = copy(M->values);
    rescale(values, rows, columns);
    double size = frobenius(values);
    if (!M->decimals) {
        Ball ball = ball_around(values, shifted(size, -bits));
        return ball_with_radius(ball, add_up(ball->radius, TINY)); /* Rescaling may underflow. */
    }
    if (!(0x1p-400 < size && size < 0x1p400))
        decline("a number is out of range");
    int top = level_of(exponent_of(size)), bottom = level_of(exponent_of(size) - bits);
    BallData *ball = blank_ball(values.rows, values.columns, bottom, top - bottom + 1);
    for (int i = 0; i < values.rows; i++)
        for (int j = 0; j < values.columns; j++)
            if (fabs(AT(values, i, j)) > unit(bottom) / 2)
                write_decimal(ball, i, j, M->decimals[i * values.columns + j], rows[i] + columns[j]);
    /* Each entry errs by less than one unit. */
    ball->radius = multiply_up(sqrt(values.rows * values.columns), unit(bottom));
    return finish_ball(ball, 0);
}
