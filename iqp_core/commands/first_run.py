"""Before anything is compiled, a small model is quicker to answer with the kernels interpreted."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from iqp_core import InputError, Problem
from iqp_core.commands.output import say
from iqp_core.commands.progress import progress_shown
from iqp_core.compiled.cache import INTERPRETER_SWITCH
from iqp_core.compiled.kernel_groups import PROGRESS, Compilation, KernelGroup, load, uncompiled
from iqp_core.user_functions import is_own_name

Answer = TypeVar("Answer")

# Few models with more variables than this are interpreted sooner than the kernels compile.
SMALL = 100
# How long the interpreter has the machine to itself, before compiling starts beside it.
_HEAD_START_SECONDS = 4.0


def soonest(
    groups: list[KernelGroup],
    work: Callable[..., Answer],
    problem: Problem,
    *arguments: Any,
    is_quiet: bool,
    most_seconds: float = math.inf,
) -> Answer:
    """`work(problem, *arguments)`, which needs `groups`.

    An interpreted run counts only if it ends within `most_seconds`, before any time limit of the
    work's own can have changed its answer.
    """
    PROGRESS.set(say)
    answer = None
    # A user's function may have effects of its own, so it is never run twice.
    # Interpreted, `full`'s single-precision searches round differently, and would not repeat.
    may_race = not any(
        is_own_name(word) or {"full", "presolve"} & {*str(word).split("+")} for word in arguments
    )
    if problem.n <= SMALL and may_race and uncompiled(groups):
        answer = _race(groups, most_seconds, work, problem, *arguments)
    else:
        with Compilation(groups) as compilation:
            compilation.wait()
    if answer is not None:
        return answer
    load(groups)
    with progress_shown("starting", is_quiet):
        return work(problem, *arguments)


def _race(groups: list[KernelGroup], most_seconds: float, *call: Any) -> Any:
    """The interpreter's answer, or None if the groups were compiled first."""
    from iqp_core.child import Child

    child = Child("iqp-interpreter", {INTERPRETER_SWITCH: "1"})
    with ThreadPoolExecutor(1) as thread:
        attempt: Future[Any] = thread.submit(child.call, _interpret, most_seconds, *call)
        try:
            wait([attempt], _HEAD_START_SECONDS)
            with Compilation([] if _answer(attempt) else groups) as compilation:
                while not (_answer(attempt) or compilation.wait(0.05)):
                    pass
            return _answer(attempt)
        finally:
            child.kill()
            wait([attempt])
            child.close()


def _answer(attempt: Future[Any]) -> Any:
    if not attempt.done():
        return None
    # Python also raises where compiled code goes on, as in converting ∞ to an integer.
    error = attempt.exception()
    return attempt.result() if error is None or isinstance(error, InputError) else None


def _interpret(most_seconds: float, work: Callable[..., Any], *arguments: Any) -> Any:
    started = time.monotonic()
    with np.errstate(all="ignore"):
        answer = work(*arguments)
    return answer if time.monotonic() < started + most_seconds else None
