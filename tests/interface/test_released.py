"""Whatever a release offered is still there. Additions are allowed.

Each JSON file here records one release, and is never regenerated. At a release, add its record, in an
environment without Slycot, whose errors would count as bases of ours:

    python tests/interface/test_released.py > tests/interface/VERSION.json
"""

import argparse
import inspect
import json
from pathlib import Path
from unittest import mock

import control
import pytest
import sympy

import ctrlalg as ca
import ctrlalg.errors
from ctrlalg.cli.main import main

RECORDS = sorted(Path(__file__).parent.glob("*.json"))
# Users build these. The other classes are made by the solvers, so their constructors are free to change.
BUILT_BY_USERS = ("Audit", "LinearOperator")
# A position whose name has changed, while the released name still serves as a keyword. Each has a test below.
RENAMED = {("loop_margins()", "0:L")}
SPECIAL_METHODS = {
    f"__{name}__"
    for name in (
        "and",
        "array",
        "bool",
        "call",
        "contains",
        "enter",
        "exit",
        "getitem",
        "iter",
        "len",
        "rand",
    )
} | {"_repr_html_", "_repr_latex_"}


def arguments(function):
    """What a caller can rely on: "2:C" is a position, "C" a keyword and "C=None" a default."""
    facts = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts.append("*" if kind is parameter.VAR_POSITIONAL else "**")
            continue
        if kind is not parameter.KEYWORD_ONLY:
            facts.append(f"{position}:{name}")
        if kind is not parameter.POSITIONAL_ONLY:
            facts.append(name)
        if parameter.default is parameter.empty:
            facts.append(f"required:{name}")
        else:
            facts.append(f"{name}={parameter.default!r}")
    return facts


def members(name, thing):
    """The public members of a class or an instance, and the arguments of its methods."""
    public = [member for member in dir(thing) if not member.startswith("_") or member in SPECIAL_METHODS]
    found = {f"{name} members": public}
    for member in public:
        is_method = inspect.isfunction(inspect.unwrap(inspect.getattr_static(thing, member)))
        if is_method and member not in SPECIAL_METHODS:
            found[f"{name}.{member}()"] = arguments(getattr(thing, member))
    return found


def exports():
    found = {"ctrlalg": [*ca.__all__]}
    for name in ca.__all__:
        export = getattr(ca, name)
        if inspect.isfunction(export) or name in BUILT_BY_USERS:
            found[f"{name}()"] = arguments(export)
        if inspect.isclass(export) and not issubclass(export, Exception):
            found |= members(name, export)
            found[f"{name} bases"] = [base.__name__ for base in export.__mro__ if base.__name__ in ca.__all__]
    return found


def errors():
    classes = {
        name: error
        for name, error in vars(ctrlalg.errors).items()
        if inspect.isclass(error) and error.__module__ == "ctrlalg.errors"
    }
    found = {"ctrlalg.errors": sorted(classes)}
    for name, error in classes.items():
        found[f"{name} bases"] = [base.__name__ for base in error.__mro__]
        found[f"{name} members"] = sorted(vars(error("message")))
        if "__init__" in vars(error):
            found[f"{name}()"] = arguments(error)
    return found


def results():
    """The objects that users get without naming their classes, and attributes that only instances have."""
    verdict = ca.stability([[-1, 1], [0, -2]], method="lyapunov")
    with ca.audit(quiet=True) as audit:
        control.lyap([[-1]], [[1]])
    plant, k = control.tf(1, [1, 1, 1]), sympy.Symbol("k")
    margins = ca.loop_margins(plant)
    box = ca.certify([[-k]], over={k: (1, 2)})
    instances = {
        "loop_margins()": margins,
        "loop_margins().loops[0]": margins.loops[0],
        "certify(controller=)": ca.certify(plant, controller=1),
        "certify(over=)": box,
        "certify(points)": ca.certify([plant, plant], controller=1),
        "stability(over=)": ca.stability([[-k]], over={k: (1, 2)}),
        "stability()": verdict,
        "stability().eigenvalues[0]": verdict.eigenvalues[0],
        "stability().margins": verdict.margins,
        "stability().witnesses[0]": verdict.witnesses[0],
        "certify()": ca.certify([[-1]]),
        "verify()": ca.verify(verdict),
        "audit()": audit,
        "audit().calls[0]": audit.calls[0],
        "register()": ca.register(),
        "care_solution().inertia": ca.care_solution(1, 1, 1).inertia,
    }
    ca.unregister()
    return {f"{name} members": members(name, thing)[f"{name} members"] for name, thing in instances.items()}


def limits():
    with ca.limits() as in_force:
        return {"limits": sorted(in_force)}


def commands():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        main([])
    return flags("command ctrlalg", parse.call_args.args[0])


def flags(name, parser):
    facts = []
    found = {name: facts}
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command, subparser in action.choices.items():
                found |= flags(f"{name} {command}", subparser)
            continue
        for flag in action.option_strings or [action.dest]:
            facts.append(flag)
            facts += [f"{flag} {choice}" for choice in action.choices or ()]
            if action.nargs == 0:
                facts.append(f"{flag} takes no value")
            elif action.default:
                facts.append(f"{flag}={action.default!r}")
            if action.required:
                facts.append(f"required:{flag}")
    return found


def interface():
    return exports() | errors() | results() | limits() | commands()


def breaks(released, current):
    """What was offered and is gone, and what is required and was not."""
    found = []
    for name, facts in released.items():
        now = current.get(name)
        if now is None:
            found.append(f"{name} is gone")
            continue
        lost = [fact for fact in facts if fact not in now and not fact.startswith("required:")]
        lost = [fact for fact in lost if (name, fact) not in RENAMED]
        demanded = [fact for fact in now if fact not in facts and fact.startswith("required:")]
        found += [f"{name}: {fact}" for fact in lost + demanded]
    return found


def test_nothing_that_was_released_is_gone():
    assert RECORDS
    current = interface()
    for path in RECORDS:
        assert breaks(json.loads(path.read_text()), current) == [], path.name


def test_the_open_loop_may_still_be_passed_as_L():
    L = control.tf(2, [1, 3, 3, 1])
    assert ca.loop_margins(L=L).gain == ca.loop_margins(L).gain == pytest.approx((0, 4))


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda A, Q=None, E=None, *, floats="auto", more=1: None, False),
        (lambda A=1, Q=None, floats="auto": None, False),
        (lambda A, *, floats="auto": None, True),
        (lambda A, E=None, Q=None, *, floats="auto": None, True),
        (lambda A, *, Q=None, floats="auto": None, True),
        (lambda A, /, Q=None, *, floats="auto": None, True),
        (lambda A, Q=None, *, floats="binary": None, True),
        (lambda A, Q=None, *, floats="auto", more: None, True),
    ],
)
def test_additions_pass_and_other_changes_are_noticed(later, is_break):
    released = arguments(lambda A, Q=None, *, floats="auto": None)
    assert bool(breaks({"f": released}, {"f": arguments(later)})) == is_break


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in sorted(interface().items())]
    print("{\n" + ",\n".join(lines) + "\n}")
