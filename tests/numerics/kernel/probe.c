/* Entry points for ctypes, so that tests can call each bound of the kernel by itself. */

#include <fenv.h>

#include "arithmetic/workspace.c"
#include "solvers/riccati.c"
#include "theorems/gershgorin.c"

#define EXPORTED __attribute__((visibility("default")))

EXPORTED void open_workspace(void) {
    static _Alignas(ALIGNMENT) char memory[WORKSPACE_BYTES];
    workspace.memory = memory;
    workspace.used = 0;
}

EXPORTED const char *last_reason(void) { return workspace.reason; }

/* probe_NAME calls NAME, and returns zeros if that declines. */
#define PROBE(Result, name, parameters, ...)                                     \
    EXPORTED Result probe_##name parameters {                                    \
        workspace.reason = NULL;                                                 \
        if (setjmp(workspace.exit))                                              \
            return (Result){0};                                                  \
        return name(__VA_ARGS__);                                                \
    }

static Ball load_view(View view, const int *rows, const int *columns, int bits) {
    return load(read_input(view, false), rows, columns, bits);
}

static Ball finished(BallData *M) { return finish_ball(M, 0); }

static bool closed(const Sparsity *data, Pattern *X, Pattern *K) {
    close_patterns(data, X, K);
    return true;
}

/* The point of a linear equation after some steps, with its radius, for the user's scaling. */
static Ball linear_enclosure(bool discrete, View A, View Q, int steps, Balance *balanced) {
    Linear linear;
    start_linear(&linear, &(Problem){.discrete = discrete, .A = A, .Q = Q});
    for (int step = 0; step < steps; step++)
        refine_linear(&linear);
    *balanced = linear.equation.balance;
    return ball_with_radius(linear.X, linear.radius);
}

static bool round_unscaled(Matrix rounded, Ball X, double radius, const Pattern *pattern, int lowered,
                           const int *rows, bool is_complex) {
    return round_general(rounded, X, radius, pattern, lowered, (Units){rows, NO_EXPONENTS, is_complex});
}

/* What is proved at a chosen X and K of a scalar equation, and after one step from there. */
typedef struct {
    bool is_proved;
    Radii radii;
    Ball loop, next_X, next_K;
    Ball next_N, next_W, next_H, next_F;
    double next_drift, next_proved_drift;
    int flags; /* Of `Problem`. */
} Findings;

static Findings riccati_findings(bool discrete, Ball A, Ball B, Ball Q, Ball R, Ball S, Ball X, Ball K) {
    Newton newton = {.equation = {.discrete = discrete, .A = A, .B = B, .Q = Q, .R = R}, .X = X, .K = K};
    newton.equation.S_transposed = S;
    newton.equation.X_pattern = newton.equation.K_pattern = pattern_of(identity(1));
    newton.X_change = midpoint(X);
    newton.K_change = midpoint(K);
    newton.progress = start_progress(newton.X_change);
    linearize(&newton);
    Center center = evaluate(&newton, 0x1p-300);
    Findings findings = {.is_proved = center.is_proved, .radii = center.radii};
    if (center.is_proved) {
        findings.loop = true_loop(&newton, &center);
        Problem problem = {.X = &(double){0}, .K = &(double){0}};
        newton.equation.states = newton.equation.inputs = 1;
        try_rounding(&problem, &newton, &center);
        findings.flags = problem.proved;
        correct(&newton, &center, 0x1p-300);
        findings.next_X = newton.X;
        findings.next_N = center.N;
        findings.next_W = center.W;
        findings.next_H = center.H;
        findings.next_F = center.F;
        findings.next_K = newton.K;
        findings.next_drift = newton.drift;
        Center next = evaluate(&newton, 0x1p-300);
        findings.next_proved_drift = next.is_proved ? next.radii.drift : INFINITY;
    }
    return findings;
}

typedef BallData *Blank;

PROBE(double, add_up, (double a, double b), a, b)
PROBE(double, multiply_up, (double a, double b), a, b)
PROBE(double, divide_up, (double a, double b), a, b)
PROBE(double, subtract_down, (double a, double b), a, b)
PROBE(Matrix, zeros, (int rows, int columns), rows, columns)
PROBE(Blank, blank_ball, (int rows, int columns, int level, int count), rows, columns, level, count)
PROBE(Matrix, digit, (Ball M, int k), M, k)
PROBE(Ball, finished, (BallData *M), M)
PROBE(double, norm, (Ball M), M)
PROBE(Matrix, midpoint, (Ball M), M)
PROBE(Ball, ball_around, (Matrix M, double tolerance), M, tolerance)
PROBE(Ball, ball_sum, (Ball A, Ball B), A, B)
PROBE(Ball, ball_difference, (Ball A, Ball B), A, B)
PROBE(Ball, ball_product, (Ball A, Ball B, double tolerance), A, B, tolerance)
PROBE(Ball, ball_transposed_product, (Ball A, Ball B, double tolerance), A, B, tolerance)
PROBE(Ball, ball_transposed, (Ball M), M)
PROBE(Ball, ball_plus_transposed, (Ball M), M)
PROBE(Ball, ball_halved, (Ball M), M)
PROBE(Ball, ball_trace, (Ball M), M)
PROBE(Ball, ball_within, (Ball M, double distance), M, distance)
PROBE(Ball, enclose_root, (Ball M), M)
PROBE(Ball, load_view, (View M, const int *rows, const int *columns, int bits), M, rows, columns, bits)
PROBE(Pattern, pattern_of, (Matrix M), M)
PROBE(bool, round_solution, (Matrix out, Ball X, double r, const Pattern *mask, int k), out, X, r, mask, k)
PROBE(bool, round_unscaled,
      (Matrix out, Ball X, double r, const Pattern *mask, int k, const int *rows, bool z),
      out, X, r, mask, k, rows, z)
PROBE(bool, round_gain, (Matrix out, Ball K, double r, const Pattern *mask, Matrix X), out, K, r, mask, X)
PROBE(bool, round_factor, (Matrix out, Ball R, double r, const Pattern *pattern), out, R, r, pattern)
PROBE(double, inverse_bound, (Ball M, Matrix guess), M, guess)
PROBE(Ball, enclose_quotient, (Ball M, Matrix Y, double bound, Ball C, double wanted), M, Y, bound, C, wanted)
PROBE(LyapunovFunction, check_lyapunov_function, (bool discrete, Ball F, Matrix C), discrete, F, C)
PROBE(double, lyapunov_bound, (LyapunovFunction function, double distance), function, distance)
PROBE(double, separation_bound, (bool discrete, NearDiagonal F, NearDiagonal G), discrete, F, G)
PROBE(double, sylvester_bound, (LyapunovFunction left, LyapunovFunction right), left, right)
PROBE(NearDiagonal, diagonalize, (Ball T), T, &(Basis){0})
PROBE(bool, kantorovich, (Residuals at, LyapunovFunction function, Radii *radii), at, function, radii)
PROBE(bool, gershgorin, (bool discrete, Matrix D, Ball E, int zeros, Pole *out), discrete, D, E, zeros, out)
PROBE(Matrix, deviations, (bool discrete, Matrix D, Ball E, Pole *out), discrete, D, E, out)
PROBE(bool, prove_poles, (bool discrete, Ball F, int zeros, Pole *out), discrete, F, zeros, out)
PROBE(int, poles_at_zero, (const Sparsity *data), data)
PROBE(double, least_eigenvalue, (double defect, double Y_norm), defect, Y_norm)
PROBE(double, factor_radius, (Ball C, double residual, double least), C, residual, least)
PROBE(Pattern, factor_pattern, (const Pattern *W, int size), W, size)
PROBE(bool, closed, (const Sparsity *data, Pattern *X, Pattern *K), data, X, K)
PROBE(Ball, output_energy, (Ball C, Ball X, double radius), C, X, radius)
PROBE(Ball, linear_enclosure, (bool discrete, View A, View Q, int k, Balance *b), discrete, A, Q, k, b)
PROBE(Findings, riccati_findings, (bool discrete, Ball A, Ball B, Ball Q, Ball R, Ball S, Ball X, Ball K),
      discrete, A, B, Q, R, S, X, K)

/* Set the rounding (1 to 3), or on x86 flush results (4) or operands (5) to zero. 0 restores the standard. */
EXPORTED bool set_arithmetic(int mode) {
    const int roundings[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO, FE_TONEAREST, FE_TONEAREST};
    fesetround(roundings[mode]);
#ifdef __x86_64__
    const unsigned flushes[] = {0, 0, 0, 0, 0x8000, 0x40};
    __builtin_ia32_ldmxcsr((__builtin_ia32_stmxcsr() & ~0x8040u) | flushes[mode]);
    return true;
#else
    return mode < 4;
#endif
}
