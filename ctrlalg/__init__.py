"""Exact and certified matrix equations for python-control.

=====================================  =========================================
You want                               Call
=====================================  =========================================
a gain or a Riccati solution           lqr, dlqr, lqe, dlqe, care, dare
an H-infinity or H2 controller         hinfsyn, mixsyn, h2syn
a Lyapunov solution or a Gramian       lyap, dlyap, gram
a norm, or Hankel singular values      norm, linfnorm, hsvd
to know where the poles lie            stability, with a Region
the parameters that keep them there    stable_range, stability_conditions
gain, phase, delay and disk margins    loop_margins
evidence for a reviewer                certify, verify, norm_certificate
a model from a file                    read_model
ctrlalg behind python-control's names  register, unregister
the correct digits of a script         audit
SciPy's solvers                        solve_continuous_are, solve_discrete_are,
                                       solve_continuous_lyapunov,
                                       solve_discrete_lyapunov, solve_sylvester
a formula, or more digits              lyap_solution, dlyap_solution,
                                       care_solution, dare_solution,
                                       linear_solution
all solutions of an equation           care_solvents, dare_solvents,
                                       lyap_solvents, dlyap_solvents,
                                       linear_solvents, riccati_solvents,
                                       polynomial_solvents, matrix_roots,
                                       scalar_polynomial_solvents
one solution, by iteration             iterate_care, iterate_dare,
                                       iterate_riccati, iterate_solvent
to raise a size limit                  limits
=====================================  =========================================

An answer is proved, or ctrlalg tells you that it is not. Functions with a name of python-control or
SciPy take the same arguments. Each has its own help, such as ``help(ctrlalg.lqr)``.

Examples
--------
>>> import control, numpy as np, ctrlalg as ca
>>> plant = control.ss([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0)
>>> K, X, poles = ca.lqr(plant, np.eye(2), 1)
>>> round(ca.loop_margins(plant, K=K).phase_deg)
72
>>> ca.certify(plant, K=K, require={"phase_margin_deg": 60}).passed
True
"""

from importlib import import_module as _import_module

__version__ = "0.3.0"

# Each module is loaded when one of its names is first used, which keeps the import short.
_EXPORTS = {
    "adapter.audits": ("Audit", "audit"),
    "adapter.design": ("dlqe", "dlqr", "lqe", "lqr"),
    "adapter.equations": ("care", "dare", "dlyap", "lyap"),
    "adapter.gramians": ("gram",),
    "adapter.norms": ("hsvd", "linfnorm", "norm"),
    "adapter.registry": ("register", "unregister"),
    "adapter.scipy_solvers": (
        "solve_continuous_are",
        "solve_continuous_lyapunov",
        "solve_discrete_are",
        "solve_discrete_lyapunov",
        "solve_sylvester",
    ),
    "adapter.synthesis": ("SynthesisResult", "h2syn", "hinfsyn", "mixsyn"),
    "api.certification": ("certify", "verify"),
    "api.iterations": ("iterate_care", "iterate_dare", "iterate_riccati", "iterate_solvent"),
    "api.linear": (
        "dlyap_solution",
        "dlyap_solvents",
        "lyap_solution",
        "lyap_solvents",
    ),
    "api.model_files": ("ModelFile", "read_model"),
    "api.operators": ("LinearOperator", "LinearSolution", "linear_solution", "linear_solvents"),
    "api.riccati": ("care_solution", "dare_solution"),
    "api.limits": ("limits",),
    "api.margins": ("loop_margins", "norm_certificate"),
    "analysis.margins.result": ("LoopMargins",),
    "api.solvents": (
        "care_solvents",
        "dare_solvents",
        "matrix_roots",
        "polynomial_solvents",
        "riccati_solvents",
        "scalar_polynomial_solvents",
    ),
    "certificates.envelope": ("ReportDict", "ReportList"),
    "certificates.report": ("Report",),
    "errors": (
        "ControllerWarning",
        "ConvergenceError",
        "CovarianceWarning",
        "CtrlAlgError",
        "DoubleRangeError",
        "FloatingPointModeError",
        "InfiniteSetError",
        "LimitExceededError",
        "MarginalSolutionWarning",
        "NoStabilizingSolutionError",
        "HankelFloorWarning",
        "PoleAccuracyWarning",
        "RegionWarning",
        "RoundedGainWarning",
        "SingularEquationError",
        "SingularEquationWarning",
        "SynthesisWarning",
        "UndecidedError",
    ),
    "equations.iterations.result": ("IteratedSolvent",),
    "api.stability": ("stability", "stability_conditions", "stable_range"),
    "analysis.regions.region": ("Region",),
    "analysis.verdict.box_result": ("BoxResult",),
    "analysis.verdict.result": ("StabilityResult",),
    "equations.results.family": ("Family",),
    "equations.results.riccati": ("RiccatiSolution",),
    "equations.results.solution": ("Solution",),
    "equations.results.solvent_set": ("SolventSet",),
    "equations.riccati.symbolic.result": ("SymbolicRiccatiSolution",),
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'ctrlalg' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"ctrlalg.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
