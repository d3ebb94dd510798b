"""A certificate's field ``deployed``: the feedback's coefficients, in the form in which they were given."""

from __future__ import annotations

from collections.abc import Callable

from control.exception import ControlArgument

from ctrlalg.algebra.linear.gaussian_rationals import matrix_text
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.certificates.verifier.deployed import stored_arrays
from ctrlalg.certificates.verifier.number_formats import word_scale
from ctrlalg.certificates.verifier.reading import read_matrix
from ctrlalg.systems.loop import Coefficients, Loop
from ctrlalg.systems.rounding import format_name

# Writes an array as a certificate holds it. Over a box it may hold parameters.
ArrayWriter = Callable[[Matrix], object]


def deployed_field(loop: Loop, system: Record, write: ArrayWriter = matrix_text) -> Record:
    """For a loop whose record in the certificate is `system`. Empty if no feedback was given."""
    deployment = loop.deployment
    if deployment is None or (deployment.coefficients is None and "K" not in system):
        return {}
    controller = deployment.coefficients
    if deployment.plant is not None and controller is not None and _holds_matrix(controller):
        return {}  # The verifier could not show that no mode of the plant is lost in the product.
    record: Record = {"format": format_name(deployment.rounding)}
    try:
        if controller is None or (controller.form == "state_space" and loop.kind == "feedback"):
            record["controller"] = {"form": "system"}
        else:
            record["controller"] = _block(controller, write)
        if deployment.plant is not None:
            record["plant"] = _block(deployment.plant, write)
    except ControlArgument:  # An irrational number or a parameter cancels in the loop, but not in its parts.
        return {}
    if scale := word_scale(record["format"]):
        _add_words(record["controller"], system, scale)
    return {"deployed": record}


def _holds_matrix(block: Coefficients) -> bool:
    return block.form == "matrix" or any(map(_holds_matrix, block.parts))


def _block(block: Coefficients, write: ArrayWriter) -> Record:
    if block.parts:
        return {"form": block.form, "parts": [_block(part, write) for part in block.parts]}
    arrays = {name: write(M.exact.simplified()) for name, M in block.arrays.items() if all(M.shape)}
    return {"form": block.form, "arrays": arrays}


def _add_words(block: Record, system: Record, scale: int) -> None:
    if "parts" in block:
        for part in block["parts"]:
            _add_words(part, system, scale)
    else:
        block["words"] = {name: _words(rows, scale) for name, rows in stored_arrays(block, system).items()}


def _words(rows: list[list[str]], scale: int) -> list[list[str]]:
    M = read_matrix(rows)
    words = []
    for real_row, imag_row in zip(M.real, M.imag_rows()):
        pairs = [(x * scale // M.denominator, y * scale // M.denominator) for x, y in zip(real_row, imag_row)]
        words.append([f"{x}{y:+}j" if y else str(x) for x, y in pairs])
    return words
