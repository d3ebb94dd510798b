"""Every export has a docstring with whole numpydoc sections, since ``help()`` is where users look."""

import inspect
import re
import warnings

import pytest

import ctrlalg as ca

# The codes are listed in numpydoc.validate.ERROR_MSGS.
HOUSE_STYLE = {
    "GL01",  # The summary starts on the line of the quotes.
    "ES01",  # A summary may be all that there is to say before the sections.
}
# ctrlalg makes these objects, not the user. So they need no Parameters, See Also or Examples.
FOR_CLASSES = {"PR01", "SA01", "EX01"}
# These take ``*args`` in several call forms, and their Parameters name the arguments of the forms.
CALL_FORMS = {
    "lqr": "sys A B Q R N integral_action method floats",
    "dlqr": "sys A B Q R N integral_action method floats",
    "lqe": "sys A G C QN RN NN method floats",
    "dlqe": "sys A G C QN RN NN method floats",
}
# The functions that raise nothing of their own.
WITHOUT_RAISES = {"audit", "unregister"}


def faults(name):
    validate = pytest.importorskip("numpydoc.validate")
    docscrape = pytest.importorskip("numpydoc.docscrape")
    export = getattr(ca, name)
    with warnings.catch_warnings(action="ignore"):  # An unknown section is reported as a fault too.
        found = dict(validate.validate(f"ctrlalg.{name}")["errors"])
        sections = docscrape.NumpyDocString(inspect.getdoc(export) or "")
    excused = set(HOUSE_STYLE)
    if inspect.isclass(export):
        excused |= FOR_CLASSES
    elif not sections["Raises"] and name not in WITHOUT_RAISES:
        found["Raises"] = "No Raises section found"
    documented = " ".join(parameter.name for parameter in sections["Parameters"])
    if documented == CALL_FORMS.get(name):
        excused |= {"PR01", "PR02"}
    return {code: message for code, message in found.items() if code not in excused}


@pytest.mark.extras
@pytest.mark.parametrize("name", ca.__all__)
def test_the_docstring_passes_numpydocs_validation(name):
    assert not faults(name)


@pytest.mark.extras
def test_the_validation_notices_a_missing_parameter(monkeypatch):
    monkeypatch.setattr(ca.lqr, "__doc__", ca.lqr.__doc__.replace("N : (n, m)", "S : (n, m)"))
    assert "PR02" in faults("lqr")


def test_the_help_of_the_package_names_every_function():
    functions = {name for name in ca.__all__ if not inspect.isclass(getattr(ca, name))}
    assert functions <= set(re.findall(r"\w+", ca.__doc__))
