"""Name the narrowest statement of the paper that justifies each removal by the paper's rules.

A statement's hypotheses are read on the problem as it stood at that step, without the variables
removed earlier. The steps are walked backwards, so that the set of other variables only grows.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import floor, isqrt
from typing import Any

import numpy as np

from iqp_core.exact import as_fraction, exact_dot
from iqp_core.problem import Floats, Integers, Problem

_PAPER_RULES = ("empty_bundle", "one_partner", "bundle")


@dataclass
class _Others:
    """What the statements ask about the variables other than k."""

    is_member: np.ndarray
    largest_entry: float = -np.inf
    largest_square: float = -np.inf
    largest_bound: float = 0.0
    is_separable: bool = True
    is_nonnegative: bool = True

    def add(self, problem: Problem, upper: Floats, j: int) -> None:
        row = problem.Q[j, self.is_member]
        self.is_separable &= not row.any()
        self.largest_entry = max(self.largest_entry, row.max(initial=problem.Q[j, j]))
        self.largest_square = max(self.largest_square, problem.Q[j, j])
        self.largest_bound = max(self.largest_bound, upper[j])
        self.is_nonnegative &= bool(problem.lower[j] >= 0)
        self.is_member[j] = True


def add_citations(
    problem: Problem, upper: Floats, removals: list[dict[str, Any]], kept: Integers
) -> None:
    """Give each of the paper's removals a `statement`. `problem` minimises, within `upper`."""
    if not any(step["rule"] in _PAPER_RULES for step in removals):
        return
    others = _Others(np.zeros(problem.n, dtype=bool))
    for j in kept.tolist():
        others.add(problem, upper, j)
    for step in reversed(removals):
        k = step["variable"]
        if step["rule"] in _PAPER_RULES:
            bundle = dict(step["cases"][0]["moves"][0]["change"][1:])
            step["statement"] = _statement(problem, k, bundle, others)
        others.add(problem, upper, k)


def _statement(problem: Problem, k: int, bundle: dict[int, int], others: _Others) -> str:
    separable = others.is_separable and not problem.Q[k, others.is_member].any()
    if len(problem.b_eq) or len(bundle) > 1:
        return _for_any_bundle(problem, k, bundle, others, separable)
    if not bundle:
        return "Corollary 5.1" if separable else "Corollary 4.2"
    [(s, count)] = bundle.items()
    q_kk, q_ss = as_fraction(problem.Q[k, k]), as_fraction(problem.Q[s, s])
    rows = problem.A_ub[:, [k, s]].tolist()
    most = min((floor(as_fraction(a) / as_fraction(w)) for a, w in rows if w > 0), default=-1)
    # Corollaries 4.5 and 4.7 put c_s for S_s, which is right when no q_sj is positive.
    all_negative = (
        others.largest_entry < 0
        and others.is_nonnegative
        and not problem.lower[others.is_member].any()
    )
    if q_kk >= 0 >= q_ss and count == most:
        general = "Corollary 4.5" if all_negative else "Corollary 4.3"
        return "Corollary 5.2 (second)" if separable else general
    if q_kk >= 0 and q_ss > 0 and count == min(most, isqrt(floor(q_kk / q_ss))):
        return "Corollary 5.2 (first)" if separable else "Corollary 4.4"
    if q_kk < 0 and q_ss < 0:
        general = "Corollary 4.7" if all_negative else "Corollary 4.6"
        return "Corollary 5.3" if separable else general
    return "Theorem 5.5" if separable else "Theorem 4.2"


def _for_any_bundle(
    problem: Problem, k: int, bundle: dict[int, int], others: _Others, separable: bool
) -> str:
    general = "Theorem 5.1" if separable else "Theorem 3.2"
    if not others.is_nonnegative:
        return general
    saving = as_fraction(problem.c[k]) - exact_dot(problem.c[list(bundle)], bundle.values())
    cross = problem.Q[k, others.is_member]
    if separable and others.largest_square < 0 and saving >= 0:
        return "Theorem 5.3"
    if not separable and others.largest_entry < 0 and (cross > 0).all() and saving >= 0:
        return "Corollary 3.2"
    if others.largest_bound == np.inf:
        return general
    rate: Fraction = as_fraction(max(others.largest_entry, 0)) * sum(bundle.values())
    if not separable:
        rate = len(cross) * (rate - as_fraction(cross.min(initial=0)))
    if 2 * int(others.largest_bound) * rate <= saving:
        return "Theorem 5.2" if separable else "Corollary 3.1"
    return general
