"""Before anything is compiled: the same answers, and no more compiling than is needed."""

import json
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from numba.core.dispatcher import Dispatcher

import iqp_core
from iqp_core import RULE_SETS, generate, reduce, solve
from iqp_core.child import Child
from iqp_core.commands import first_run
from iqp_core.compiled import kernel_groups
from iqp_core.compiled.cache import INTERPRETER_SWITCH
from iqp_core.solving import kernels_needed
from tests.support.processes import ROOT
from tests.support.strategies import problems


@pytest.fixture(scope="module")
def interpreter():
    child = Child("interpreter", {INTERPRETER_SWITCH: "1"})
    child.call(np.seterr, "ignore")
    yield child
    child.close()


def assert_same_answers(interpreter, problem):
    theirs, ours = interpreter.call(reduce, problem, "probing"), reduce(problem, "probing")
    assert theirs.certificate.to_json() == ours.certificate.to_json()
    theirs, ours = interpreter.call(solve, problem, "none"), solve(problem, "none")
    assert (theirs.status, theirs.objective) == (ours.status, ours.objective)
    assert np.array_equal(theirs.x, ours.x)


@settings(max_examples=60)
@given(problems() | problems(fractional=True) | problems(signed_rows=True))
def test_interpreted_kernels_give_the_compiled_answers(interpreter, problem):
    assert_same_answers(interpreter, problem)


@pytest.mark.parametrize(
    "m, equalities, correlation", [(1, 0, 1), (3, 0, 0), (6, 0, -1), (2, 1, 1)]
)
def test_and_on_generated_instances(interpreter, m, equalities, correlation):
    problem = generate("general", 14, m, equalities=equalities, correlation=correlation)
    assert_same_answers(interpreter, problem)


@pytest.mark.parametrize("command", [["solve"], ["reduce", "--explain", "--rules", "probing"]])
def test_a_small_model_is_answered_with_nothing_compiled(tmp_path, command):
    iqp_core.write(iqp_core.PAPER_EXAMPLES["4.1"].problem, tmp_path / "model.lp")
    line = [sys.executable, "-m", "iqp_core", *command, tmp_path / "model.lp", "--json"]
    cold, warm = (
        json.loads(subprocess.check_output(line, cwd=ROOT, env=os.environ | cache)) | {"seconds": 0}
        for cache in ({"NUMBA_CACHE_DIR": str(tmp_path)}, {})
    )
    assert cold == warm and not list(tmp_path.rglob("compiled *"))


def test_an_interpreted_run_that_a_time_limit_may_have_cut_is_not_used():
    problem = generate(n=4)
    assert first_run._race([], 0.0, solve, problem) is None
    assert first_run._race([], 60.0, solve, problem).objective == solve(problem).objective


def cached_kernels():
    found = pkgutil.walk_packages(iqp_core.__path__, "iqp_core.")
    return {
        f"{value.py_func.__module__}.{value.__name__}": value
        for module in found
        for value in vars(import_module(module.name)).values()
        if isinstance(value, Dispatcher) and value.stats.cache_path
    }


def kernels_missed_by_warming_up():
    """Kernels that real work loads, or loads for other types, after `warm_up`."""
    for rules in RULE_SETS:
        iqp_core.warm_up(rules)
    before = {name: len(kernel.signatures) for name, kernel in cached_kernels().items()}
    binary = generate("general", 40, 1, capacity=8).restricted(range(40), np.ones(40))
    samples = [generate("general", 40, m, correlation=c) for m in (1, 8) for c in (0, 1)]
    for problem in (*samples, binary, generate("separable", 30, 2, equalities=1)):
        for rules in RULE_SETS:
            solve(problem, rules, "native")
    return [name for name, k in cached_kernels().items() if len(k.signatures) > before[name]]


def test_every_kernel_belongs_to_a_part():
    program = f"import runpy; print(runpy.run_path({__file__!r})['kernels_missed_by_warming_up']())"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "[]\n"


def test_a_command_needs_only_its_own_parts():
    def titles(*needs):
        return {part.title for part in kernels_needed(*needs)}

    assert not titles("none", "scip", True)
    assert titles("paper", None, False) == {"the paper's rules"}
    assert titles("strong", None, True) - titles("strong", None, False) == {
        "the bundle table",
        "the knapsack rule",
    }


def test_parts_compile_in_other_processes_and_are_told_of(tmp_path):
    told = []
    kernel_groups.PROGRESS.set(told.append)
    fine = kernel_groups.KernelGroup(
        f"fine {os.getpid()}", 1, "os:mkdir", (str(tmp_path / "made"),)
    )
    broken = kernel_groups.KernelGroup(f"broken {os.getpid()}", 0, "os:abort")
    with kernel_groups.Compilation([fine, broken]) as compilation:
        compilation.wait()
    assert kernel_groups.uncompiled([fine, broken]) == [broken] and (tmp_path / "made").is_dir()
    assert told[1].startswith(f"Compiled 1 of 2: {fine.title}")
    kernel_groups._mark(fine).unlink()
