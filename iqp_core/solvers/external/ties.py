"""Cut single points out of a model, to tell apart values that a solver sees as equal."""

import math
from dataclasses import replace

import numpy as np

from iqp_core.problem import Floats
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.external.checked_solve import RESOLUTION, CheckedSolve
from iqp_core.solvers.external.model import Claim, Objective, ScaledModel, ScaledRow

_MAX_TIES = 50


def is_clear(objective: Objective, y: Floats) -> bool:
    """Whether the solver can tell every two values near y apart."""
    return objective.is_integral and RESOLUTION * objective.size_at(y) < 0.5


def are_possible(solve: CheckedSolve, objective: Objective, y: Floats) -> bool:
    """Whether values near y that matter may look alike to the solver, and we can find out."""
    hides_a_cost = objective.finest < doubt(objective, y)
    matter = objective.is_exact or solve.job.goal.is_exacting or hides_a_cost
    return matter and not is_clear(objective, y) and not solve.is_wide()


def doubt(objective: Objective, y: Floats) -> float:
    """A generous limit on the error in a solver's bound near y."""
    largest = np.abs(np.concatenate((objective.c, objective.weights))).max(initial=0)
    return float(10 * RESOLUTION * (objective.size_at(y) + largest) + objective.neglected)


def settle(solve: CheckedSolve, model: ScaledModel, claim: Claim, centre: Floats) -> Outcome:
    """Cut out the solver's optimum, and the next, until the rest is clearly worse."""
    objective, y = model.objective, claim.point(centre) - centre
    bound, margin, values = solve.safe_bound(objective, claim), doubt(objective, y), []
    if not are_possible(solve, objective, y):
        is_proved = is_clear(objective, y) or not solve.job.goal.is_exacting
        return solve.proved() if is_proved else solve.unfinished(bound)
    while claim.bound - margin < objective.scaled(solve.best.value):
        values.append(solve.best.offer(claim.point(centre)))
        if len(values) > _MAX_TIES:
            if solve.job.goal.is_exacting:
                return solve.unfinished(bound)
            # So many ties, all of them exact, come from symmetry, if the solver saw every cost.
            if len(set(values)) > 1 or objective.neglected:
                raise solve.failure()
            break
        model = _without_point(model, claim.point(centre) - centre)
        claim = solve.run(model, centre, is_reported=False)
        if claim.status == Status.INFEASIBLE:
            break
        if claim.status in (Status.TIME_LIMIT, Status.UNPROVED):
            return solve.unfinished(bound)
        if claim.status is None or claim.y is None:
            raise solve.failure()
    return solve.proved()


def _without_point(model: ScaledModel, y: Floats) -> ScaledModel:
    """The model with every integer point but y. The bounds of y must be finite.

    Some variable must move. One at a bound moves by its distance from that bound; any other gets
    two binaries, which force it above or below its value.
    """
    rows, size = list(model.rows), len(model.lower)
    moves: dict[int, float] = {}
    least = 1.0
    for j, value in enumerate(y):
        low, high = model.lower[j], model.upper[j]
        if low < value < high:
            above, below = size, size + 1
            size += 2
            rows.append(ScaledRow([j, above], [-1.0, value + 1 - low], -math.inf, -low))
            rows.append(ScaledRow([j, below], [1.0, high - value + 1], -math.inf, high))
            moves |= {above: 1.0, below: 1.0}
        elif low < high:
            moves[j] = 1.0 if value == low else -1.0
            least += moves[j] * value
    rows.append(ScaledRow(list(moves), [-sign for sign in moves.values()], -math.inf, -least))
    added = (0, size - len(model.lower))
    lower, upper = np.pad(model.lower, added), np.pad(model.upper, added, constant_values=1.0)
    return replace(model, rows=rows, lower=lower, upper=upper)
