"""Faults for the sweep's tests. Python loads this file when its folder is on PYTHONPATH.

IQP_TEST_FAULTS names a JSON file that maps a replicate (or "*") to a fault. It is read afresh for
each instance, and each instance that is generated is logged beside it.
"""

import ctypes
import dataclasses
import json
import os
import signal
import sys
import time
from pathlib import Path


def _crash():
    os.kill(os.getpid(), signal.SIGTERM)


def _crash_once():
    marker = Path(os.environ["IQP_TEST_FAULTS"] + ".crashed")
    if not marker.exists():
        marker.touch()
        _crash()


def _raise_after_the_crash():
    if Path(os.environ["IQP_TEST_FAULTS"] + ".solve-crashed").exists():
        _raise()


def _exhaust_memory():
    hoard = b"x" * 1_200_000_000
    time.sleep(60)
    return hoard


def _raise():
    raise ZeroDivisionError("[bold]planted[/bold]")


FAULTS = {
    "raise": _raise,
    "crash": _crash,
    "crash_once": _crash_once,
    "lost_with_its_solve": _raise_after_the_crash,
    # PyDLL keeps the GIL, as a stuck solver might.
    "hang": lambda: ctypes.PyDLL(None).sleep(600),
    "memory": _exhaust_memory,
    "kill_worker": lambda: os.kill(os.getppid(), signal.SIGKILL),
    "slow": lambda: time.sleep(0.1),
}


def _install(plan):
    import iqp_core

    generate, solve = iqp_core.generate, iqp_core.solve
    current = {}

    def faulty_generate(*arguments, **keywords):
        current.clear()
        if "replicate" in keywords:
            with open(f"{plan}.log", "a") as log:
                log.write(json.dumps(keywords) + "\n")
            faults = json.loads(plan.read_text())
            current["fault"] = faults.get(str(keywords["replicate"]), faults.get("*"))
            FAULTS.get(current["fault"], lambda: None)()
        return generate(*arguments, **keywords)

    def faulty_solve(problem, rules, solver, *arguments, **keywords):
        if solver == "scip" and json.loads(plan.read_text()).get("*") == "scip_crashes":
            _crash()
        if current.get("fault") == "lost_with_its_solve":
            Path(f"{plan}.solve-crashed").touch()
            _crash()
        solution = solve(problem, rules, solver, *arguments, **keywords)
        if current.get("fault") == "scip_lies" and solver == "scip":
            zero = solution.x * 0
            return dataclasses.replace(solution, x=zero, objective=0.0, bound=0.0)
        return solution

    iqp_core.generate, iqp_core.solve = faulty_generate, faulty_solve


if "IQP_TEST_FAULTS" in os.environ and "iqp-runner" in sys.orig_argv:
    _install(Path(os.environ["IQP_TEST_FAULTS"]))

if "IQP_TEST_VERSION" in os.environ:
    if os.environ["IQP_TEST_VERSION"] == "missing":
        sys.modules["pipeline"] = None
    else:
        import iqp_core

        iqp_core.__version__ = os.environ["IQP_TEST_VERSION"]
