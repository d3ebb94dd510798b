"""What a report says, section by section."""

from __future__ import annotations

import base64
import cmath
import io
import math
import re
from collections.abc import Iterator, Sequence
from hashlib import sha256

from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, value_and_error_text
from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.analysis.verdict.pole_margins import ROUNDING_WARNING, margin_texts
from ctrlalg.analysis.verdict.result import StabilityResult, findings_of
from ctrlalg.certificates import verifier
from ctrlalg.certificates.document import Block, plain, to_json

_SHOWN_POLES = 24
_SHOWN_WITNESS_ORDER = 8
_NO_DECAY = "All poles are in the region, but it admits modes that do not decay, and the system has one."
_MEANING = {  # By whether the system has a timebase.
    False: "Stable means that every pole lies in every region named below.",
    True: "Stable means that every mode decays. Each region is a requirement of its own.",
}
_READINGS = {
    "exact": "exact numbers",
    "decimal": "floats read as the decimals that were typed",
    "binary": "floats read as their exact binary values",
}
_WITNESSES = {
    "lyapunov": "For each part of the region, a positive definite P satisfies its Lyapunov inequality.",
    "inertia": "P satisfies the Lyapunov inequality but is negative along a vector, which it could not be if "
    "every pole were inside.",
    "disk": "By the inertia of P, a pole lies within {radius} of {center}, and all of that disk is outside.",
    "boundary": "An exactly known root of the polynomial {factor}, which divides the characteristic "
    "polynomial, lies on the boundary.",
}


def blocks(results: Sequence[StabilityResult], certificate: Record) -> list[Block]:
    about = certificate["unchecked"]
    verdict, *claims = verifier.outcome_of(certificate).lines
    found = [
        Block("title", about["title"]),
        Block("text", f"Pole location certificate, {about['created']}. {about['subject']}", style="quiet"),
        Block("verdict", verdict.text, style="holds" if verdict.holds else "fails"),
        Block("text", _MEANING["dt" in certificate], style="quiet"),
        Block("heading", "What is proved"),
        *(Block("claim", text, style="holds" if holds else "fails") for text, holds in claims),
        *(Block("note", note) for note in about["notes"]),
    ]
    rows = [[str(f.region), *map(str, f.counts), f.verdict] for f in map(findings_of, results)]
    found.append(Block("table", rows=[["Region", "Inside", "On the boundary", "Outside", "Verdict"], *rows]))
    sections = _margins(results), _poles(results), _data(certificate), _witnesses(certificate)
    return [*found, *(block for section in sections for block in section), *_closing(certificate)]


def notes(results: Sequence[StabilityResult]) -> list[str]:
    found = list(dict.fromkeys(note for result in results for note in result.notes))
    if any(result.margins is not None and result.margins.below_rounding for result in results):
        found.append(ROUNDING_WARNING)
    if all(results) and results[0].inside > 0 and findings_of(results[0]).pole_bounds.damping is None:
        found.append(_NO_DECAY)
    return found


def _margins(results: Sequence[StabilityResult]) -> Iterator[Block]:
    passed = [(result, result.margins) for result in results if result.margins is not None and result.inside]
    if not passed:
        return
    bounds: dict[str, str] = {}
    for result, margins in passed:
        for name, bound in margin_texts(margins).items():
            label = name.capitalize()
            if name == "perturbation radius" and len(results) > 1:  # It alone depends on the region.
                label += f" in {result.region}"
            bounds.setdefault(label, bound)
    _, first = passed[0]
    bounds["For comparison, the rounding of the data"] = f"about {first.data_rounding:.1e}"
    yield Block("heading", "Margins")
    yield Block("table", rows=[("Margin", "Proved bound"), *bounds.items()])


def _poles(results: Sequence[StabilityResult]) -> Iterator[Block]:
    worst = min(results, key=lambda result: result.inside)
    if not worst.eigenvalues:
        return
    yield Block("heading", "Poles")
    yield Block("image", "The poles and the region in the complex plane", style=_picture(results))
    findings = findings_of(worst)
    discrete, dt = findings.discrete, findings.system.dt

    def urgency(z: Eigenvalue) -> tuple[bool, float]:
        """Offenders first; then from right to left as they come, or the largest first if discrete."""
        return z.place == "inside", -abs(complex(z)) if discrete else 0.0

    poles = sorted(worst.eigenvalues, key=urgency)
    size = "Modulus" if _has_no_time_scale(discrete, dt) else "Frequency (rad per unit time)"
    rows = [["Pole", "Error at most", "Damping", size, "Place"]]
    rows += [_pole_row(pole, discrete, dt) for pole in poles[:_SHOWN_POLES]]
    yield Block("table", rows=rows)
    if len(results) > 1 and not worst.stable:
        yield Block("text", f"Places are relative to {worst.region}.", style="quiet")
    if len(poles) > _SHOWN_POLES:
        yield Block("text", f"The {_SHOWN_POLES} most critical of {len(poles)} are listed.", style="quiet")


def _has_no_time_scale(discrete: bool, dt: float | bool | None) -> bool:
    return discrete and dt in (None, True)


def _pole_row(pole: Eigenvalue, discrete: bool, dt: float | bool | None) -> list[str]:
    value, error = value_and_error_text(pole)
    if pole.multiplicity > 1:
        value += f" ({pole.multiplicity} times)"
    s = z = complex(pole)  # s is the pole in continuous time.
    if discrete:
        s = cmath.log(z) / (dt or 1) if z else complex(-math.inf)
    if not s:
        damping = "none"
    elif not s.real:
        damping = "0"
    else:
        damping = f"{0.0 - math.cos(cmath.phase(s)):.4g}"
    shown = z if _has_no_time_scale(discrete, dt) else s
    return [value, error or "exact", damping, f"{math.hypot(shown.real, shown.imag):.4g}", pole.place]


def _picture(results: Sequence[StabilityResult]) -> str:
    """An SVG image as an address. If slow poles crowd at the origin, they get a second panel."""
    from matplotlib.figure import Figure

    from ctrlalg.analysis.verdict.plot import plot_results

    findings = [findings_of(result) for result in results]
    moduli = sorted(math.hypot(z.real, z.imag) for z in map(complex, results[0].eigenvalues))
    crowded = any(0 < r < moduli[-1] / 8 for r in moduli) and not findings[0].discrete
    if crowded:
        slow = max(r * 1.001 for r in moduli if r < moduli[-1] / 4)
        figure = Figure(figsize=(8.6, 3.5), layout="constrained")
        panels = [("All poles", None), ("Slow poles", slow)]
    else:
        figure = Figure(figsize=(6.4, 3.9), layout="constrained")
        panels = [("", None)]
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (title, within) in zip(axes, panels):
        legend = plot_results(findings, ax, title, {}, within).legend
        legend.remove()
    names = [text.get_text() for text in legend.get_texts()]
    figure.legend(
        legend.legend_handles, names, loc="outside lower center", ncols=3, frameon=False, fontsize=9
    )
    stream = io.BytesIO()
    figure.savefig(
        stream, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
    )
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def _data(certificate: Record) -> Iterator[Block]:
    system, readings, about = certificate["system"], certificate["floats"], certificate["unchecked"]
    yield Block("heading", "Data")
    groups = {text: [k for k, v in readings.items() if v == reading] for reading, text in _READINGS.items()}
    sentences = [f"{', '.join(names)}: {text}." for text, names in groups.items() if names]
    sentences.append("An entry marked * is rounded here; the certificate holds it exactly.")
    yield Block("text", " ".join(sentences), style="quiet lead")
    if about.get("states"):
        yield Block("text", f"States: {', '.join(about['states'])}.", style="quiet lead")
    for name in readings:
        yield Block("data", name, verifier.table(name, system[name]))
    if weights := about.get("design"):
        yield Block(
            "text",
            "The gains were designed with these weights; the proof does not use them.",
            style="quiet lead",
        )
        yield from (Block("matrix", name, verifier.table("", rows)) for name, rows in weights.items())


def _witnesses(certificate: Record) -> Iterator[Block]:
    yield Block("heading", "Witness")
    shown = None
    rows = [["Claim", "Witness", "Size"]]
    for number, claim in enumerate(certificate["claims"], 1):
        witness = claim["witness"]
        text = _WITNESSES[witness["kind"]].format(**witness).replace("'", "")
        if "perturbation_radius" in claim:
            text += " It does so with room for the perturbations."
        if len(text) >= 400:
            text = text[:400] + " ..."
        rows.append([str(number), text, _size(witness)])
        if shown is None and _matrices(witness):
            shown = number, _matrices(witness)[0]
    yield Block("table", rows=rows)
    if shown is not None and 0 < len(shown[1]) <= _SHOWN_WITNESS_ORDER:
        yield Block(
            "text", f"The first P of claim {shown[0]}. The certificate holds them all.", style="quiet lead"
        )
        yield Block("matrix", "P", verifier.table("P", shown[1]))


def _matrices(witness: Record) -> list[list[list[str]]]:
    """Every P of a witness."""
    if witness["kind"] != "lyapunov":
        return [witness["P"]] if "P" in witness else []
    matrices: list[list[list[str]]] = []
    for item in witness["P"]:
        matrices += item.get("P", []) if isinstance(item, dict) else [item]
    return matrices


def _size(witness: Record) -> str:
    matrices = _matrices(witness)
    # The digits of each number, without those of its exponent.
    numbers = re.findall(r"(?<![e0-9])(?<!e-)[0-9][0-9.]*", str(matrices))
    if not numbers:
        return ""
    digits = max(len(x.replace(".", "").strip("0")) for x in numbers)
    n = len(matrices[0])
    return f"{n} by {n}, up to {digits} digits".replace(" ", "\N{NO-BREAK SPACE}")


def _closing(certificate: Record) -> Iterator[Block]:
    versions = ", ".join(f"{name} {plain(v)}" for name, v in certificate["unchecked"]["versions"].items())
    yield Block("heading", "How to check this report")
    yield Block(
        "text",
        "The HTML and JSON forms of this report hold the certificate. Check either with ctrlalg, or with its "
        "verifier alone: one short Python file that uses only the standard library, works in exact integer "
        "arithmetic and shares no code with the solvers.",
        style="lead",
    )
    yield Block(
        "code",
        "ctrlalg verify report.html\n\n"
        "ctrlalg verify --write-verifier verifier.py\npython verifier.py report.html",
    )
    yield Block(
        "text",
        "It proves the verdict and the claims anew from the data, prints them, and refuses a page that was "
        "edited. The counts, the two tables of margins and poles, and the plot come from ctrlalg and are not "
        "proved again. Whether the data describe the real plant is for the signatories to judge.",
    )
    yield Block("text", f"Certificate format {certificate['version']}. Made with {versions}.", style="quiet")
    digest = sha256(to_json(certificate).encode()).hexdigest()
    yield Block("text", f"SHA-256 of the JSON form: {digest}", style="quiet lead")
    roles = [[role, "", "", ""] for role in ("Prepared by", "Reviewed by")]
    yield Block("signature", rows=[["", "Name", "Signature", "Date"], *roles])
