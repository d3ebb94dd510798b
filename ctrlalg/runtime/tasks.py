"""Independent tasks, run here or on the user's ``concurrent.futures.Executor``."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from typing import TypeVar

from control.exception import ControlArgument

from ctrlalg.runtime.limits import overrides, overriding
from ctrlalg.runtime.progress import track
from ctrlalg.runtime.warn import holding_warnings, warn

T = TypeVar("T")
U = TypeVar("U")


def check_executor(executor: object) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ControlArgument(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}"
        )


def run_tasks(
    function: Callable[[T], U], items: Iterable[T], executor: Executor | None = None, label: str = "working"
) -> list[U]:
    """Return ``[function(item) for item in items]``; with an executor, all three must pickle.

    The warnings of a task reach the caller. If the executor breaks,
    as a process pool does when a worker dies, the rest runs here.
    """
    check_executor(executor)
    items = list(items)
    futures: list[Future[tuple[U, list[Warning]]]] = []
    results: list[U] = []
    try:
        if executor is not None:
            with suppress(BrokenExecutor):
                for item in items:
                    futures.append(executor.submit(_run, function, item, overrides()))
            with suppress(BrokenExecutor):
                for future in track(futures, len(items), label):
                    result, held = future.result()
                    results.append(result)
                    for warning in held:
                        warn(warning)
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    rest = items[len(results) :]
    if executor is not None and rest:
        warn(RuntimeWarning(f"the executor broke; running {len(rest)} tasks in this process"))
    return results + [function(item) for item in track(rest, len(rest), label)]


def _run(function: Callable[[T], U], item: T, limits: Mapping[str, int]) -> tuple[U, list[Warning]]:
    with overriding(limits), holding_warnings() as held:
        return function(item), held
