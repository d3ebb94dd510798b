"""Exact and certified matrix equations for python-control.

An answer is proved, or ctrlalg tells you that it is not.
"""

from importlib import import_module as _import_module

__version__ = "0.2.0"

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
