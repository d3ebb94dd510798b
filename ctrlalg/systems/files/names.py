"""The roles that a variable can have in a model, and the names that give it one."""

from __future__ import annotations

import re

MATRICES = ("A", "B", "C", "D", "E", "K", "L", "Q", "R", "N", "G", "QN", "RN", "num", "den")
TEXTS = ("title", "states", "inputs", "outputs")
ROLES = (*MATRICES, "dt", "delay", *TEXTS, "controller")
# No name gives this role. The user gives it to a structure or an object.
PLANT = "plant"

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


def is_controller_name(name: str) -> bool:
    """Whether a structure or an object of this name is taken for the controller without asking."""
    return role_of(name.partition("(")[0]) in ("controller", "K")


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.VERBOSE)


# The rest only raises doubts. A variable is never used because its name is found by one of these.

CONTROLLER = _pattern(r"""
    controller | compensat | regulator | regler | ctrl(?!b) | ctlr
    | (^|_) (pid?|pd|lead|lag|control|feedback|gains?) ($|[_(0-9])
""")
# The letters that textbooks give to a controller or a sensor in the loop.
CONTROLLER_LETTER = re.compile(r"([CDHKRc]|G_?[cr]|[CDK]_?([csz]|tf|ss))[0-9]*$|[CK]_")
GAIN = _pattern(
    r"^(?! .*(dc|margin|static|steady|forward|ff|_db) ) .* (gain|feedback|controller|(^|_)pid($|_))"
)
PID_GAIN = _pattern(r"^k_?[pidc] ([0-9]*$|_)")
GAIN_LETTER = re.compile(r"[Kk]|F($|[_0-9])|.*_[Kk]$|.*[a-z]K$")
ESTIMATOR_GAIN = re.compile(r"L(?![a-z]{4})|l$|.*_L$|(?i:.*(obs(erver|$|_)|kalman|estimat))")
# Rows that have an entry for each state, and are no gains.
PER_STATE = _pattern(r"""
    ^( [xyzuwvqrpe] | [xyzuq]_?(0|e|f|d|eq|ss|ref|des|hat|trim|op|end)\w* | p_?[0-9a-z]
       | c(?!o[en])\w{0,4} | c_\w+ | t | ic | ans | num\w* | den\w* | [lu]b | ev | lam )[0-9]*$
    | init | pole | eig | lambda | root | zero | state | time | span | max | min | lim | bound | range | scal
    | weight | mass | length | size | trim | equil | ref | target | noise | sigma | freq
    | omega | inertia | offset | damp | stiff | posit | veloc | param | version
""")
# What a design leaves beside its gain, and what limits or describes a controller.
BESIDE_A_CONTROLLER = _pattern(r"""
    ^( [spxenmq] | [qr]\w? | [nk]_?(bar|r|ff) | n[xuy] | id | rev | ev | [gp]m | w[cn] )$
    | pole | eig | init | [xu]_?(0|eq|ref) | max | min | limit | sat | order | version | revision | date
    | margin | bandwidth | crossover | cost | weight | setpoint | reference | forward
""")
STATE_MATRIX = re.compile(
    r"A(?![a-z]{5}|dj|mp|rea|ng|cc)|a_?[0-9]+$|.*_A$|.*[a-z]A$|Phi|(?i:.*(state|system)_?matrix)"
)
SAMPLED_STATE_MATRIX = re.compile(r"(A_?(d|z|disc\w*)|Phi)$")
CLOSED_LOOP = _pattern(r"cl$ | closed | ^A_?c$")
POLYNOMIAL = _pattern(r"^(num|den)(?!s|ber|_?(of|states|inputs|outputs|points|steps)) | _(num|den)$")
DELAY = _pattern(r"delay | dead_?time | latency | totzeit | ^tau_?d$")
TIMEBASE = _pattern(r"""
    ^( [tf]_?s | t_?s_\w+ | dt_\w+ | d_t | delta_?t | t_?step | time_?step | fs_?hz | sampling
       | (is_?)?(discrete|sampled|digital)(_?time)? | time_?base )$
    | sampl(e|ing)_?(time|period|rate|freq|interval) | ^[tf]_?samp | abtast | _(ts|dt)$
""")
DOMAIN = _pattern(r"^(domain|plane|variable|time|time_?base|time_?domain)$")
CONTINUOUS_FLAG = _pattern(r"^(is_?)?continuous(_?time)?$")
# Textbooks use these for the sample time, and for much else.
TIMEBASE_LETTER = re.compile(r"(T|h|Td|T0|period)$")
SIMULATION_TIME = _pattern(r"""
    ^( (?-i:t) | time | times | n_?steps | duration | t_?(end|f|final|max|stop|sim|span|vec|out|total)
       | (sim|end|final|stop|total)_?time | time_?(vec|vector|span) )$
""")
POSITIVE_FEEDBACK = re.compile(
    r"\bA\s*\+\s*B\s*\*?\s*K\b|\bu(\([tk]\))?\s*=\s*\+?\s*K\s*\*?\s*x\b|(?i:positive[ _]feedback)"
    r"|\+\s*B\s*\*\s*\(?K\s*\*\s*x\b"
)
SIGN = _pattern(r"^((feedback|loop|fb)_?)?sign$")
# Code that takes the variable `about` for a sampled system: dstep(A, ...), filter(num, den, ...),
# tf(num, den, 0.1), abs(eig(A)) < 1, and x(:, k+1) = A*x(:, k).
SAMPLED_USES = [
    re.compile(r"\bd(step|impulse|initial|lsim|lyap|are|bode)\( *(?P<about>\w+)"),
    re.compile(r"\b(filter|freqz|impz|zplane|dstep|dimpulse|dlsim|dbode)\( *\w+ *, *(?P<about>\w+)"),
    re.compile(r"\btf\( *\w+ *, *(?P<about>\w+) *, *[0.]*[1-9]"),
    re.compile(r"\babs\(eig\((?P<about>\w+)\)\)+ *[<>]=? *1(?![\w.])"),
    re.compile(r"(?<![\w.])(?P<x>\w+)(\([^()=]{0,20}\))? *= *(?P<about>\w+) *\* *(?P=x)\b"),
]
PADE = re.compile(r"\bpade\( *(?P<about>\w+)")
