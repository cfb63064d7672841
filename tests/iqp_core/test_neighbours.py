"""Other libraries work as before in a process that uses ours, and read what we write."""

import subprocess
import sys

import dimod
import numpy as np
import pytest

from iqp_core import Problem, read, solve, write

_SCRIPT = """
import highspy, numpy as np
from iqp_core import Problem, reduce
from iqp_core.rules.narrowing import simplex

def theirs():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", {threads})
    highs.addVariable(0, 1, 1)
    assert highs.run() == highspy.HighsStatus.kOk

runs, run_apart = [], simplex._run_apart
simplex._run_apart = lambda highs: runs.append(run_apart(highs))
rng = np.random.default_rng(0)
Q = rng.integers(-9, 10, (40, 40)) * (rng.random((40, 40)) < 0.1)
{before}
reduce(Problem(Q, np.zeros(40), upper=np.ones(40)), "full")
assert runs
theirs()
"""


@pytest.mark.parametrize(("threads", "before"), [(1, ""), (3, "theirs()")])
def test_the_callers_highs_keeps_its_own_threads(threads, before):
    script = _SCRIPT.format(threads=threads, before=before)
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("constant", [0, 7])
def test_dimod_turns_a_binary_model_into_a_bqm(tmp_path, constant):
    Q = np.random.default_rng(0).integers(-9, 10, (6, 6))
    problem = Problem(Q, np.arange(6), upper=np.ones(6), constant=constant)
    write(problem, tmp_path / "model.lp")
    bqm, _ = dimod.cqm_to_bqm(dimod.lp.load(str(tmp_path / "model.lp")))
    assert dimod.ExactSolver().sample(bqm).first.energy == solve(problem).objective
    assert read(tmp_path / "model.lp") == problem
