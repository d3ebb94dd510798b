/* The solvers: approximate, refine, prove, round. Each returns a proved result, or calls `decline`. */

#ifndef CTRLALG_SOLVERS_H
#define CTRLALG_SOLVERS_H

#include "../approximate/approximate.h"
#include "../theorems/theorems.h"

/* One call. The constant term is G Q G' and the cross term G S, where a missing G or Q is the identity.
 * Without B it is A X + X A' + Q = 0 or A X A' - X + Q = 0, and with B that of `care` or `dare`. */
typedef struct {
    bool discrete;
    View A, B, G, Q, R, S;
    double *X, *K;
    Pole *poles;
    int proved; /* The flags below. They hold even if the job declines afterwards. */
} Problem;

enum { PROVED_SOLUTION = 1, PROVED_ROUNDED_GAIN = 2, PROVED_POLES = 4 };

/* ---- equation.c ---- */

/* The equation as it was read, and balls around its balanced form, which is as in approximate/balancing.py.
 * A linear equation has A transposed, so that it is a Riccati equation without inputs. */
typedef struct {
    bool discrete;
    int states, inputs;
    struct {
        const Input *A, *B, *G, *Q, *R, *S;
    } given;
    Balance balance;
    int input_exponents[LARGEST];
    int bits;                     /* The relative accuracy of the balls. */
    Ball A, B, Q, R, S_transposed; /* B, R and S may be NULL. */
    Pattern X_pattern, K_pattern;  /* Closed, in the sense of zeros.c. */
} Equation;

/* Read and balance it. Return the balanced equation in doubles. */
Hamiltonian read_equation(Equation *equation, const Problem *problem);
/* Make the balls accurate enough for an error of `tolerance` in terms of size `terms`. */
void load_equation(Equation *equation, double terms, double tolerance);
/* Find the closed patterns. With `every_state`, the diagonal of X counts as nonzero. */
void find_patterns(Equation *equation, bool every_state);
/* Undo the balancing of a rounded matrix. */
void write_solution(double *out, const Equation *equation, Matrix X);
void write_gain(double *out, const Equation *equation, Matrix K);

/* ---- refinement.c ---- */

/* The approximate inverse of a Lyapunov or Stein operator, and the proof that bounds the true one. */
typedef struct {
    const Smith *solver;
    LyapunovFunction function;
} Operator;

Operator prepare_operator(bool discrete, Ball F);

/* The course of a refinement, which only plans the work. */
typedef struct {
    double size; /* About the norm of the last correction of X. */
    double least_size;
    int poor_steps;
} Progress;

Progress start_progress(Matrix X);
/* How accurate the next residual must be, if the inverse of the operator has about this norm. */
double residual_tolerance(const Progress *progress, double inverse_norm);
/* Declines if the corrections do not shrink, or have become too small for the arithmetic. */
void record_correction(Progress *progress, Matrix change);

/* ---- linear.c, riccati.c ---- */

void solve_linear(void *problem);
void solve_riccati(void *problem);

/* ---- poles.c ---- */

/* Prove and sort the eigenvalues of every member of F. Return false if that needs a smaller ball. */
bool prove_poles(bool discrete, Ball F, Pole *poles);

#endif
