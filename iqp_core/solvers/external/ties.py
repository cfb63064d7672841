"""Cut single points out of a model, to tell apart values that a solver sees as equal."""

import math
from dataclasses import replace

import numpy as np

from iqp_core.problem import Floats
from iqp_core.solution import Status
from iqp_core.solvers.backend import Outcome
from iqp_core.solvers.external.model import Claim, Model, Objective, Row
from iqp_core.solvers.external.search import RESOLUTION, Search

_MAX_TIES = 50


def is_clear(objective: Objective, y: Floats) -> bool:
    """Whether the solver can tell every two values near y apart."""
    return objective.is_integral and RESOLUTION * objective.size_at(y) < 0.5


def hides_a_cost(objective: Objective, y: Floats) -> bool:
    """Whether a whole term of the objective may be lost in the solver's error near y."""
    return not is_clear(objective, y) and objective.finest < doubt(objective, y)


def are_possible(search: Search, objective: Objective, y: Floats) -> bool:
    """Whether values near y that matter may look alike to the solver, and we can find out."""
    matter = objective.is_exact or search.job.is_exacting or hides_a_cost(objective, y)
    return matter and not is_clear(objective, y) and not search.is_wide()


def doubt(objective: Objective, y: Floats) -> float:
    """A generous limit on the error in a solver's bound near y."""
    largest = np.abs(np.concatenate((objective.c, objective.weights))).max(initial=0)
    return float(10 * RESOLUTION * (objective.size_at(y) + largest) + objective.neglected)


def settle(search: Search, model: Model, claim: Claim, centre: Floats) -> Outcome:
    """Cut out the solver's optimum, and the next, until the rest is clearly worse."""
    objective, y = model.objective, claim.point(centre) - centre
    bound, margin, values = search.safe_bound(objective, claim), doubt(objective, y), []
    if not are_possible(search, objective, y):
        is_proved = is_clear(objective, y) or not search.job.is_exacting
        return search.proved() if is_proved else search.unfinished(bound)
    while claim.bound - margin < objective.scaled(search.best_value):
        values.append(search.offer(claim.point(centre)))
        if len(values) > _MAX_TIES:
            if search.job.is_exacting:
                return search.unfinished(bound)
            # So many ties, all of them exact, come from symmetry, if the solver saw every cost.
            if len(set(values)) > 1 or objective.neglected:
                raise search.failure()
            break
        model = _without_point(model, claim.point(centre) - centre)
        claim = search.run(model, centre, is_reported=False)
        if claim.status == Status.INFEASIBLE:
            break
        if claim.status == Status.TIME_LIMIT:
            return search.unfinished(bound)
        if claim.status is None or claim.y is None:
            raise search.failure()
    return search.proved()


def _without_point(model: Model, y: Floats) -> Model:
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
            rows.append(Row([j, above], [-1.0, value + 1 - low], -math.inf, -low))
            rows.append(Row([j, below], [1.0, high - value + 1], -math.inf, high))
            moves |= {above: 1.0, below: 1.0}
        elif low < high:
            moves[j] = 1.0 if value == low else -1.0
            least += moves[j] * value
    rows.append(Row(list(moves), [-sign for sign in moves.values()], -math.inf, -least))
    added = (0, size - len(model.lower))
    lower, upper = np.pad(model.lower, added), np.pad(model.upper, added, constant_values=1.0)
    return replace(model, rows=rows, lower=lower, upper=upper)
