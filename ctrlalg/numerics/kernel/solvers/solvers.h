/* The solvers: approximate, refine, prove, round. Each returns a proved result, or calls `decline`. */

#ifndef CTRLALG_SOLVERS_H
#define CTRLALG_SOLVERS_H

#include "../approximate/approximate.h"
#include "../theorems/theorems.h"

/* One call. The constant term is G Q G' and the cross term G S, where a missing G or Q is the identity.
 * Without B it is A X + X A' + Q = 0 or A X A' - X + Q = 0, and with B that of `care` or `dare`. */
typedef struct {
    bool discrete, must_be_stable; /* The second is about the A of a linear equation. */
    View A, B, G, Q, R, S;
    View C, D; /* The outputs of a system whose H2 norm is wanted, as the one entry of X. */
    double *X, *K;
    Pole *poles;
    int proved; /* The flags below. They hold even if the job declines afterwards. */
} Problem;

enum { PROVED_SOLUTION = 1, PROVED_ROUNDED_GAIN = 2, PROVED_POLES = 4 };

/* ---- equation.c ---- */

/* The equation as it was read, and balls around its balanced form, which is as in approximate/balancing.py.
 * A linear equation has A transposed, so that it is a Riccati equation without inputs. */
typedef struct {
    bool discrete, is_complex;
    int states, inputs;
    struct {
        const Input *A, *B, *G, *Q, *R, *S;
    } given;
    Balance balance;
    int input_exponents[LARGEST];
    int bits;                     /* The relative accuracy of the balls. */
    Ball A, B, Q, R, S_transposed; /* B, R and S may be NULL. */
    Sparsity sparsity;
    Pattern X_pattern, K_pattern;  /* Closed, in the sense of zeros.c. */
} Equation;

/* Read and balance it. Return the balanced equation in doubles. */
Hamiltonian read_equation(Equation *equation, const Problem *problem);
/* Make the balls accurate enough for an error of `tolerance` in terms of size `terms`. */
void load_equation(Equation *equation, double terms, double tolerance);
/* Find the closed patterns. With `every_state`, the diagonal of X counts as nonzero. */
void find_patterns(Equation *equation, bool every_state);
/* Rescale the states alike, so that an approximate X fills the top digit of its ball. X changes with them. */
void normalize_solution(Equation *equation, Matrix X);
/* Undo the balancing of a rounded matrix. */
void write_solution(double *out, const Equation *equation, Matrix X);
void write_gain(double *out, const Equation *equation, Matrix K);

/* ---- refinement.c ---- */

/* The approximate inverse of a Lyapunov or Stein operator, and the proof that bounds the true one. */
typedef struct {
    const Smith *solver; /* If it is NULL, the modes serve. */
    Modes modes;
    LyapunovFunction function;
} Operator;

LyapunovFunction lyapunov_function_by_smith(bool discrete, Ball F, const Smith *solver);
/* The margin of the function is positive only if every member of F is proved stable. With `may_use_modes`,
 * eigenvectors replace a Smith iteration that is large and long. */
Operator prepare_operator(bool discrete, Ball F, bool may_use_modes);
/* The same by eigenvectors alone, which fails if they are far from orthogonal. */
Operator modal_operator(bool discrete, Ball F);
/* Whether each state is coupled to one other at most. */
bool is_modal(const Pattern *A, int size);
/* About -L^-1(C), exactly symmetric. Smith's iteration stops at this relative accuracy. */
Matrix solve_roughly(bool discrete, const Operator *operator, Matrix C, double accuracy);

/* Multiply X by an even power of two, so that it fills the top digit of its ball. Return the exponent. */
int normalize(Matrix X);
/* Move the point X by about `change`, keeping zeros and symmetry. Return a ball that holds the exact move. */
Ball take_step(Ball *X, Matrix change);

/* The course of a refinement, which only plans the work. */
typedef struct {
    double size; /* About the norm of the last correction of X. */
    double least_size;
    int poor_steps;
} Progress;

Progress start_progress(Matrix X);
/* How accurate the next residual must be, if the inverse of the operator has about this norm. */
double residual_tolerance(const Progress *progress, double inverse_norm);
/* The relative accuracy of the data for an error of `tolerance` in terms of size `terms`. */
int bits_needed(double terms, double tolerance);
/* That, with enough to spare for the next steps. */
int bits_to_load(int needed);
/* The relative accuracy that a correction from this residual can have. */
double step_accuracy(Ball residual);
/* Whether a residual that has followed a step is still accurate enough for the next. */
static inline bool serves_next_step(Ball residual) { return step_accuracy(residual) < 0x1p-12; }
/* Declines if the corrections do not shrink, or have become too small for the arithmetic. */
void record_correction(Progress *progress, Matrix change);

/* ---- similarity.c ---- */

/* Approximate eigenvectors V with their eigenvalues D, and a proved bound of |V^-1|. */
typedef struct {
    Ball V;
    Modes modes;
    double inverse_norm;
} Basis;

/* The eigenvectors of a matrix, which this may change. If Z is given, they are multiplied by I + Z. */
Basis find_basis(Matrix approximate, const Matrix *Z);
/* Enclose V^-1 T V - D. */
Ball enclose_rest(Ball T, const Basis *basis, double tolerance);
/* Find a basis for T, and bound how near it brings every member to a block diagonal matrix. */
NearDiagonal diagonalize(Ball T, Basis *basis);

/* ---- linear.c ---- */

/* The solution of the balanced equation is within `radius` of the point X, in the 2-norm. */
typedef struct {
    Equation equation;
    Ball X;
    double radius;
    Operator operator; /* Without a Lyapunov function, it has only the modes. */
    double inverse_norm;
    Matrix change;
    Ball residual;    /* That of X. */
    double tolerance; /* How accurate it was made. */
    bool is_fresh;    /* No step has been taken since then. */
    Progress progress;
} Linear;

void start_linear(Linear *linear, const Problem *problem);
void refine_linear(Linear *linear);
void solve_linear(void *problem);

/* ---- sylvester.c ---- */

/* Solve A X + X B' + Q = 0 or A X B' - X + Q = 0, for any Q. A missing B is A. */
void solve_sylvester_equation(void *problem);

/* ---- gramian_factor.c ---- */

void solve_gramian_factor(void *problem);

/* ---- h2_norm.c ---- */

Ball output_energy(Ball C, Ball X, double radius);
void solve_h2_norm(void *problem);

/* ---- riccati.c ---- */

void solve_riccati(void *problem);

/* ---- poles.c ---- */

/* Above this order Python's calls cost little beside their work, and it has quicker ways with Jordan
 * blocks. */
enum { LARGEST_PATIENT = 64 };

/* Prove and sort the eigenvalues of every member of F that has at least `at_zero` of them at 0.
 * Return false if that needs a smaller ball. */
bool prove_poles(bool discrete, Ball F, int at_zero, Pole *poles);

#endif
