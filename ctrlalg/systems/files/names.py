"""The roles that a variable can have in a model, and the names that give it one."""

from __future__ import annotations

MATRICES = ("A", "B", "C", "D", "E", "K", "L", "Q", "R", "N", "G", "QN", "RN", "num", "den")
TEXTS = ("title", "states", "inputs", "outputs")
ROLES = (*MATRICES, "dt", "delay", *TEXTS, "controller")

_OTHER_NAMES = {
    "dt": ("ts", "tsam", "sampletime", "samplingtime", "sampleperiod", "samplingperiod"),
    "den": ("polynomial",),
    "delay": ("inputdelay", "outputdelay", "iodelay", "internaldelay"),
    "states": ("statename", "statenames"),
    "inputs": ("inputname", "inputnames"),
    "outputs": ("outputname", "outputnames"),
    "controller": ("ctrl", "compensator", "regulator"),
}
_ROLE_OF = {role.lower(): role for role in ROLES}
_ROLE_OF |= {name: role for role, names in _OTHER_NAMES.items() for name in names}


def role_of(name: str) -> str | None:
    """The role that this name suggests, in any case, and with or without spaces and underscores."""
    name = name.strip().lower()
    if len(name) > 6:
        name = name.replace("_", "").replace(" ", "")
    return _ROLE_OF.get(name)
