"""Test a rule against the true optimum of many small problems."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from iqp_core.checking.enumeration import TooLarge, best_point
from iqp_core.checking.problems import KINDS, USUAL_KINDS, small_problems
from iqp_core.checking.result import Counterexample, RuleCheck, Tally
from iqp_core.checking.shrinking import shrink, size_of
from iqp_core.errors import InputError, OwnCodeError, SolverError, unknown_choice
from iqp_core.families import Family
from iqp_core.families.limits import check_count
from iqp_core.problem import Floats, Problem
from iqp_core.reduction import reduce
from iqp_core.rules.user_rules import Link, links_of, name_of
from iqp_core.solution import Status
from iqp_core.solving import solve

__all__ = ["RuleCheck", "check_rule"]

_SMALL_PROBLEMS, _FAMILY_PROBLEMS, _FAMILY_SIZES = 6_000, 200, (3, 4, 5, 6, 8)
# A few failures are shrunk, since one may be stuck at a larger size than another.
_FAILURES_SHRUNK, _SHRINKING_SECONDS = 5, 20.0
_SOLVING_SECONDS = 10.0
_TEMPTATIONS = (16, 8, 4, 2, 1)


def check_rule(
    rule: Any,
    family: Any = None,
    *,
    problems: int | None = None,
    kinds: Sequence[str] | None = None,
    seed: int = 0,
    **parameters: Any,
) -> RuleCheck:
    """Look for a problem on which `rule` (as in `reduce`) changes the optimal value or raises.

    The problems are small ones of `kinds`, or those of `family`, whose `parameters` may be lists.
    The result is true if there was none and the rule fired, so a test can `assert` it.
    """
    links = links_of(rule)
    count = (_FAMILY_PROBLEMS if family else _SMALL_PROBLEMS) if problems is None else problems
    check_count("problems", count, 1, 10**9)
    check_count("seed", seed, 0, 2**63 - 1)
    if family is None and parameters:
        raise InputError(f"{next(iter(parameters))} is a family's parameter. Name the family too.")
    if family is not None and kinds:
        raise InputError("Give kinds of small problems or a family, and not both.")
    groups = (
        _of_family(Family.of(family), parameters, count, seed)
        if family
        else _of_kinds(links, kinds, count, seed)
    )
    tallies: list[Tally] = []
    for title, drawn in groups:
        tallies.append(tally := Tally(title))
        failures = list(itertools.islice(_failures(links, drawn, tally), _FAILURES_SHRUNK))
        if failures:
            return RuleCheck(name_of(links), tallies, _smallest(links, failures, bool(family)))
    return RuleCheck(name_of(links), tallies, None)


def _of_kinds(
    links: list[Link], kinds: Sequence[str] | None, count: int, seed: int
) -> list[tuple[str, Iterable]]:
    chosen = kinds.split(",") if isinstance(kinds, str) else kinds or USUAL_KINDS
    for kind in set(chosen) - KINDS.keys():
        raise unknown_choice("kind of problem", kind, KINDS)
    shares = {kind: len(range(i, count, len(chosen))) for i, kind in enumerate(chosen)}
    drawn = {kind: small_problems(kind, shares[kind], seed) for kind in KINDS if kind in shares}
    # Every other problem is left as it was drawn, with its ties.
    return [
        (kind, (_at_the_edge(links, p) if i % 2 else p for i, p in enumerate(problems)))
        for kind, problems in drawn.items()
    ]


def _at_the_edge(links: list[Link], problem: Problem) -> Problem:
    """With a fixed variable made as tempting as the rule allows, since that is where rules err."""
    with suppress(OwnCodeError, StopIteration):
        j, value = next(iter(reduce(problem, links).fixed.items()))
        for step in _TEMPTATIONS:
            c = problem.c.copy()
            c[j] = round(c[j] + (step if value > problem.lower[j] else -step), 1)
            if reduce(nearer := problem._with(c=c), links).fixed.get(j) == value:
                problem = nearer
    return problem


def _of_family(
    family: Family, parameters: dict[str, Any], count: int, seed: int
) -> list[tuple[str, Iterable]]:
    axes = (
        {"n": _FAMILY_SIZES} if "n" in family.kinds and "n" not in family.defaults else {}
    ) | parameters
    lists = [
        v if isinstance(v, Iterable) and not isinstance(v, str) else [v] for v in axes.values()
    ]
    cells = [
        family.complete(dict(zip(axes, row, strict=True))) for row in itertools.product(*lists)
    ]
    if not cells:
        raise InputError("A parameter has no values. Give at least one.")
    drawn = (family.draw(cells[i % len(cells)], seed, i // len(cells)) for i in range(count))
    return [(f"family={family.name}", drawn)]


def _failures(
    links: list[Link], drawn: Iterable[Problem], tally: Tally
) -> Iterator[Counterexample]:
    for problem in drawn:
        tally.problems += 1
        if failure := _try(links, problem, tally, may_solve=True):
            yield failure


def _try(
    links: list[Link], problem: Problem, tally: Tally, may_solve: bool
) -> Counterexample | None:
    try:
        reduction = reduce(problem, links)
    except OwnCodeError as error:
        return Counterexample(problem, error=str(error))
    if not reduction.fixed and reduction.problem == problem:
        return None
    try:
        x, y = _optimum(problem, may_solve), _optimum(reduction.problem, may_solve)
    except TooLarge:
        tally.undecided += 1
        return None
    # With no feasible point, nothing that a rule does can be wrong.
    if x is None:
        return None
    tally.fired += 1
    tally.fixed += len(reduction.fixed)
    restored = None if y is None else reduction.restore(y)
    if restored is not None and problem.exact_objective(restored) == problem.exact_objective(x):
        return None
    return Counterexample(problem, reduction.fixed, x.astype(int), restored)


def _optimum(problem: Problem, may_solve: bool) -> Floats | None:
    with suppress(TooLarge):
        return best_point(problem)
    with suppress(SolverError):
        solution = solve(problem, "none", time_limit=_SOLVING_SECONDS if may_solve else 0.5)
        if solution.status in (Status.OPTIMAL, Status.INFEASIBLE):
            return None if solution.x is None else solution.x.astype(float)
    raise TooLarge


def _smallest(
    links: list[Link], failures: list[Counterexample], keeps_shape: bool
) -> Counterexample:
    deadline = time.monotonic() + _SHRINKING_SECONDS
    # A wrong optimum is worse than an error, which at least shows.
    failures = [failure for failure in failures if not failure.error] or failures
    found = list(failures)

    def still_fails(problem: Problem) -> bool:
        failure = _try(links, problem, Tally(""), may_solve=False)
        if is_alike := failure is not None and failure.cause == original.cause:
            found.append(failure)
        return is_alike

    for original in sorted(failures, key=lambda failure: size_of(failure.problem)):
        shrink(original.problem, still_fails, keeps_shape, deadline)
    return min(found, key=lambda failure: size_of(failure.problem))
