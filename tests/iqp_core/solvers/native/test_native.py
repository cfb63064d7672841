import csv
import os
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import iqp_core
from iqp_core import InputError, Problem, find_incumbent, generate, solve
from tests.support.brute_force import optimum
from tests.support.strategies import any_problem, problems


def native(problem, time_limit=60, **options):
    return solve(problem, "none", "native", time_limit, **options)


@settings(max_examples=300)
@given(any_problem())
def test_matches_brute_force(problem):
    solution = native(problem)
    assert solution.objective == optimum(problem)
    assert solution.status == ("infeasible" if solution.x is None else "optimal")


@given(problems() | problems(fractional=True))
def test_heuristic_points_are_feasible_and_repeat(problem):
    x = find_incumbent(problem, effort=0.1)
    if not len(problem.b_eq):
        assert x is not None
    if x is not None:
        assert problem.is_feasible(x)
        assert np.array_equal(x, find_incumbent(problem, effort=0.1))


@pytest.mark.parametrize("seed", range(30))
def test_one_row_of_capacity_a_billion(seed):
    """Indefinite in two variables: for each count of the heavy item, the other's best is known."""
    random = np.random.default_rng(seed)
    Q, c = random.integers(-9, 10, (2, 2)), random.integers(-(10**8), 10**8, 2)
    light, heavy, capacity = int(random.integers(1, 9)), int(random.integers(10**6, 10**7)), 10**9
    Q = (Q + Q.T) * [[1, 1000], [1000, 10**6]]
    problem = Problem(Q, c, [[light, heavy]], [capacity])
    (a, b), (_, d) = Q.tolist()
    values = []
    for y in range(capacity // heavy + 1):
        most, slope = (capacity - heavy * y) // light, int(c[0]) + 2 * b * y
        vertex = -slope // (2 * a) if a else 0
        for x in {min(max(x, 0), most) for x in (0, vertex, vertex + 1, most)}:
            values.append(a * x * x + slope * x + d * y * y + int(c[1]) * y)
    solution = native(problem)
    assert solution.status == "optimal"
    assert problem.exact_objective(solution.x) == min(values)


@pytest.mark.parametrize("family", ["general", "separable"])
@pytest.mark.parametrize("replicate", range(4))
def test_generated_capacity_of_a_billion_is_proved(family, replicate):
    assert native(generate(family, 8, 2, capacity=5e6, replicate=replicate)).status == "optimal"


def test_convex_optimum_far_inside_a_huge_capacity():
    problem = Problem([[5, -4, 0], [-4, 5, -2], [0, -2, 4]], [-9, -7, -5], [[1, 1, 1]], [1e9])
    nearby = problem.restricted(range(3), upper=40)
    assert native(problem).objective == optimum(nearby)


@pytest.mark.parametrize(
    "q, c, status, objective",
    [(0, -1, "unbounded", None), (-1, 50, "unbounded", None), (0, 1, "optimal", -2),
     (2, -21, "optimal", -57)],
)  # fmt: skip
def test_a_column_in_no_row(q, c, status, objective):
    solution = native(Problem(np.diag([0, q]), [-1, c], [[1, 0]], [2]))
    assert (solution.status, solution.objective) == (status, objective)


@pytest.mark.parametrize(
    "rows",
    [
        {"A_ub": [[1, 1, 0]], "b_ub": [-1]},
        {"A_eq": [[2, 4, 0]], "b_eq": [10**9 + 1]},
        {"A_eq": [[5, 7, 0]], "b_eq": [23]},
        {"A_eq": [[1, 1, 0]], "b_eq": [10**9], "A_ub": [[1, 2, 0]], "b_ub": [10**9 - 1]},
        {"A_eq": [[0, 0, 0]], "b_eq": [1]},
    ],
)
def test_infeasible_even_with_a_descending_free_column(rows):
    assert native(Problem(None, [0, 0, -1], **rows)).status == "infeasible"


def test_empty_problem():
    solution = native(Problem(None, [], constant=3))
    assert (solution.status, solution.objective, solution.x.tolist()) == ("optimal", 3, [])


def test_a_difference_below_rounding_error_decides():
    problem = Problem(np.diag([-1, -1]), [0.25, 0.125], [[1, 1]], [10**9])
    assert native(problem).x.tolist() == [0, 10**9]
    problem = Problem(None, [-1e15, -1e-9, 1e-9], [[1, 1, 1]], [3], upper=[1, 5, 5])
    assert problem.exact_objective(native(problem).x) == -(10**15) - Fraction(2, 10**9)


@pytest.mark.parametrize(
    "problem, x",
    [
        (Problem(None, [-1, -1e6], upper=[1, 1e12]), [1, 10**12]),
        (Problem([[1e-300]], [1e10]), [0]),
        (Problem(None, [-1 / 3, 0], upper=[1, 1e8]), [1, 0]),
        (Problem(None, [-1 / 3, -1 / 3], [[1, 1]], [1e7]), [10**7, 0]),
        (Problem(None, [-1, -1], [[1, 1]], [1e13]), [10**13, 0]),
        (Problem(np.eye(3), [-2e8] * 3, [[1, 1, 1]], [1e9]), [10**8] * 3),
        (Problem(np.eye(3), [-2e9] * 3, [[1, 1, 1]], [1e9 + 2]), [333_333_334] * 3),
        (Problem(None, [-1, -2], [[1 / 3, 5 / 7]], [1e9]), [3 * 10**9, 0]),
    ],
)
def test_wide_ranges_with_ties_or_long_numbers(problem, x):
    solution = native(problem, 5)
    assert solution.status == "optimal"
    assert problem.exact_objective(solution.x) == problem.exact_objective(x)


def test_a_range_that_only_a_rows_slack_limits_is_refused():
    with pytest.raises(InputError, match="more than 2"):
        native(Problem(None, [0, -1], [[1, 1e-40]], [-1], lower=[-1, 0], upper=[-1, np.inf]))


def test_a_signed_row_on_unbounded_variables_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"negative coefficient has no bound.*solver=scip"):
        native(Problem(None, [1, 1], [[1, -1]], [1]))


@pytest.mark.parametrize("time_limit", [0, 0.003, 0.03])
def test_a_stopped_search_brackets_the_optimum(time_limit):
    problem = generate("general", 80, 40, correlation=1)
    stopped, proved = native(problem, time_limit), native(problem)
    assert stopped.bound <= proved.objective <= stopped.objective
    assert time_limit or stopped.status == "time_limit"


def test_threads_find_the_same_optimum():
    problem = generate("general", 100, 80, correlation=1)
    assert native(problem, threads=3).objective == native(problem).objective


def test_ctrl_c_stops_a_search_that_would_not_end():
    script = (
        "import iqp_core as q; q.warm_up('none'); p = q.generate('general', 400, 30, capacity=40);"
        "print(flush=True); q.solve(p, 'none', 'native', threads=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_kernels_are_cached_when_the_install_cannot_be_written(tmp_path):
    package = tmp_path / "iqp_core"
    source = Path(iqp_core.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the folder's place stops even root from writing there.
    for folder in (package, package / "forms"):
        (folder / "__pycache__").touch()
    script = (
        "import numpy; from iqp_core.forms.granule import _in_halves as g;"
        "g(numpy.eye(1), numpy.ones(1)); print(sum(g.stats.cache_hits.values()))"
    )
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", script]
    hits = [subprocess.check_output(command, cwd=tmp_path, env=environment) for _ in range(2)]
    assert [int(count) for count in hits] == [0, 1]


def test_reference_instances(instances):
    with open(instances / "generated" / "index.tsv") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    for row in rows:
        data = np.load(instances / "generated" / f"{row['name']}.npz")
        solution = native(Problem(data["Q"], data["c"], data["A"], data["b"]))
        if row["proved_by"] == "unproved":
            assert solution.bound <= float(row["objective"])
        else:
            assert (solution.status, solution.objective) == ("optimal", float(row["objective"]))
