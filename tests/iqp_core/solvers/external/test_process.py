import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from iqp_core import Problem, SolverError, generate, solve
from iqp_core.solvers.external import process

EASY = Problem([[1]], [-6], upper=9)
HARD = generate("general", 150, 5)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def next_child():
    process.start("scip")
    return process._idle[psutil.Process().pid, "scip"][-1].process


def test_one_silent_child_serves_solve_after_solve(capfd):
    child = next_child()
    assert solve(EASY, "none", "scip").objective == -9
    assert next_child() is child
    assert capfd.readouterr() == ("", "")


def test_a_solver_stopped_from_outside_leaves_a_point_and_a_valid_bound():
    problem = generate("general", 500, 2)
    solution = solve(problem, "none", "scip", time_limit=0.3)
    assert solution.status == "time_limit" and problem.is_feasible(solution.x)
    reach = (problem.b_ub[:, None] // problem.A_ub).min(axis=0)
    assert solution.bound <= (problem.Q.diagonal() * reach**2 + problem.c * reach).min()
    assert solve(EASY, "none", "scip").objective == -9


def test_a_crash_is_an_error_and_the_next_solve_works():
    threading.Timer(0.3, next_child().kill).start()
    with pytest.raises(SolverError, match="ended without an answer"):
        solve(HARD, "none", "scip", time_limit=60)
    assert solve(EASY, "none", "scip").objective == -9


def test_ctrl_c_raises_and_ends_the_child():
    child = next_child()
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solve(HARD, "none", "scip", time_limit=60)
    assert child.wait(timeout=20) == -signal.SIGKILL


def test_a_busy_child_does_not_outlive_a_killed_parent():
    program = (
        "from iqp_core import generate, solve, warm_up; warm_up('none', 'scip');"
        "problem = generate('general', 150, 5); print(flush=True); solve(problem, 'none', 'scip')"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        (child,) = psutil.Process(parent.pid).children()
        threading.Timer(0.5, parent.kill).start()
    psutil.wait_procs([child], timeout=2)
    assert not child.is_running() or child.status() == psutil.STATUS_ZOMBIE


def test_threads_do_not_get_each_others_answers():
    def least(k):
        return solve(Problem([[1]], [-2 * k], upper=9), "none", "scip").objective

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(least, range(8))) == [-k * k for k in range(8)]
