/* The Cholesky factor of a Gramian W that is definite, apart from states that no input reaches.
 *
 * An upper triangular Y with Y'W Y near I is built in stages, each of which removes some 40 bits of the
 * condition number. It proves W definite, and serves Newton's method for the factor.
 */

#include "solvers.h"

enum { MOST_STAGES = 10 };

typedef struct {
    Linear linear;
    Ball filler; /* Ones on the diagonal for the states that no input reaches, whose rows of W are zero. */
} Gramian;

/* W + filler, to about this radius. */
static Ball enclose_gramian(Gramian *gramian, double radius) {
    while (!(gramian->linear.radius <= radius))
        refine_linear(&gramian->linear);
    return ball_sum(ball_within(gramian->linear.X, gramian->linear.radius), gramian->filler);
}

static Ball point_in_pattern(Ball M, const Pattern *pattern) {
    BallData *result = blank_ball(M->rows, M->columns, M->level, M->count);
    for (int k = 0; k < M->count; k++) {
        assign(digit(result, k), digit(M, k));
        keep_pattern(digit(result, k), pattern);
    }
    return finish_ball(result, 0);
}

static Ball congruence(Ball Y, Ball M, double tolerance) {
    return ball_transposed_product(Y, ball_product(M, Y, tolerance / norm(Y)), tolerance);
}

/* The inverse of the Cholesky factor of M, whose diagonal is raised a little if it has to be. */
static Ball inverse_factor(Matrix M) {
    Matrix U = cholesky(M);
    for (double shift = 0x1p-46; !U.at && shift < 1; shift *= 0x1p8) {
        for (int i = 0; i < M.rows; i++)
            AT(M, i, i) += shift * fabs(AT(M, i, i));
        U = cholesky(M);
    }
    if (!U.at)
        decline("the Gramian is not proved definite");
    return point_near(inverse(U));
}

/* Return Y, and set `least` to a lower bound of the eigenvalues of W + filler. */
static Ball find_preconditioner(Gramian *gramian, double *least) {
    Matrix W = midpoint(enclose_gramian(gramian, 0x1p-56 * norm(gramian->linear.X)));
    Ball unit_matrix = point_near(identity(W.rows)), Y = inverse_factor(W);
    for (int stage = 0; stage < MOST_STAGES; stage++) {
        Ball enclosure = enclose_gramian(gramian, 0x1p-48 / (norm(Y) * norm(Y)));
        size_t start = mark();
        Ball M = congruence(Y, enclosure, 0x1p-50);
        double defect = norm(ball_difference(M, unit_matrix));
        *least = least_eigenvalue(defect, norm(Y));
        if (defect < 0x1p-30) {
            release(start);
            return Y;
        }
        Y = ball_with_radius(ball_product(Y, inverse_factor(midpoint(M)), 0x1p-52 / norm(enclosure)), 0);
        release_but(start, &Y);
    }
    decline("the Gramian is not proved definite");
}

/* With G = Y'(W - C'C) Y, the factor is about C + U C for the upper triangular U with U + U' = G. */
static Ball corrected(Ball C, Ball Y, Ball residual, double tolerance, const Pattern *pattern) {
    Matrix U = midpoint(congruence(Y, residual, tolerance * norm(Y) * norm(Y) / 16));
    for (int i = 0; i < U.rows; i++) {
        AT(U, i, i) /= 2;
        for (int j = 0; j < i; j++)
            AT(U, i, j) = 0;
    }
    Ball change = ball_product(point_near(U), C, 0x1p-8 * tolerance / norm(C));
    return point_in_pattern(ball_sum(C, change), pattern);
}

void solve_gramian_factor(void *argument) {
    Problem *problem = argument;
    Gramian gramian;
    start_linear(&gramian.linear, problem);
    const Equation *equation = &gramian.linear.equation;
    int size = equation->states;
    Pattern reached = equation->X_pattern, filled = pattern_copy(&reached);
    include_diagonal(&filled);
    Pattern pattern = factor_pattern(&filled, size), result_pattern = pattern_copy(&pattern);
    Matrix filler = zeros(size, size);
    for (int i = 0; i < size; i++) {
        if (is_row_empty(&reached, i)) {
            AT(filler, i, i) = 1;
            set_entry(&result_pattern, i, i, false);
        }
    }
    gramian.filler = point_near(filler);

    double least;
    Ball Y = find_preconditioner(&gramian, &least), C = NULL;
    Matrix rounded = zeros(size, size);
    /* `accuracy` is about the relative error of C that the next step can leave. */
    for (double accuracy = 0x1p-76;; accuracy *= 0x1p-36) {
        double tolerance = accuracy * least;
        Ball W = enclose_gramian(&gramian, tolerance);
        size_t start = mark();
        if (!C)
            C = point_in_pattern(ball_transposed_product(Y, W, 0x1p-50 / norm(Y)), &pattern);
        Ball residual = ball_difference(W, ball_transposed_product(C, C, tolerance));
        C = corrected(C, Y, residual, tolerance, &pattern);
        residual = ball_difference(W, ball_transposed_product(C, C, tolerance));
        double radius = factor_radius(C, norm(residual), least);
        if (may_decide(C, radius) && round_factor(rounded, C, radius, &result_pattern))
            break;
        release_but(start, &C);
    }
    int columns[LARGEST];
    for (int j = 0; j < size; j++)
        columns[j] = -equation->balance.states[j] - equation->balance.time / 2;
    write_rescaled(problem->X, rounded, (Units){NO_EXPONENTS, columns, false});
    problem->proved = PROVED_SOLUTION;
}
