"""What is believed of a solver that is wrong."""

import math

import numpy as np
import pytest

from iqp_core import Problem, SolverError, Status
from iqp_core.solvers.backend import Goal
from iqp_core.solvers.external.checked_solve import EngineTask
from iqp_core.solvers.external.checking import minimize_checked
from iqp_core.solvers.external.model import Claim

PROBLEM = Problem(None, [-2, -3], [[2, 3]], [4])
RIGHT = Claim(Status.OPTIMAL, np.array([2.0000001, 0.0]), -4.0)
WRONG = {
    "breaks the row": Claim(Status.OPTIMAL, np.array([1.0, 1.0]), -5.0),
    "bound is not met": Claim(Status.OPTIMAL, np.array([0.0, 1.0]), -4.0),
    "origin is feasible": Claim(Status.INFEASIBLE),
    "gave up": Claim(None),
}


class Scripted:
    name = "scripted"

    def __init__(self, *claims):
        self.claims, self.models = claims, []

    def run(self, model, *_):
        self.models.append(model)
        return self.claims[min(len(self.models), len(self.claims)) - 1]

    def minimize(self):
        return minimize_checked(EngineTask(self, Goal(), math.inf, 1), PROBLEM)


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_claim_is_retried_with_tighter_tolerances(case):
    engine = Scripted(WRONG[case], RIGHT)
    assert engine.minimize().x.tolist() == [2, 0]
    assert [model.strict for model in engine.models[:2]] == [False, True]


def test_a_claim_under_tight_tolerances_can_be_refuted():
    plausible = Claim(Status.OPTIMAL, np.array([0.0, 1.0]), -3.0)
    assert Scripted(Claim(None), plausible, RIGHT).minimize().x.tolist() == [2, 0]


@pytest.mark.parametrize("case", WRONG)
def test_a_solver_that_stays_wrong_is_an_error(case):
    with pytest.raises(SolverError, match="exact check"):
        Scripted(WRONG[case]).minimize()


def test_a_bound_above_a_known_point_is_dropped():
    outcome = Scripted(Claim(Status.TIME_LIMIT, np.array([0.0, 1.0]), -1.0)).minimize()
    assert outcome.status == "time_limit" and outcome.bound <= -4
