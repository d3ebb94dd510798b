"""Whether the running call came through a function name of python-control or SciPy.

Those two are the hosts. A script that was written for them keeps its meaning when ctrlalg answers
in their place, so a few rules differ from those of a direct call.
"""

from contextvars import ContextVar

# The registry sets it for the length of the user's call.
in_host_call: ContextVar[bool] = ContextVar("ctrlalg_in_host_call", default=False)
