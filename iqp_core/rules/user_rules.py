"""Rule sets with a user's own rules: their names, and what such a rule returns."""

from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from iqp_core.baselines import BASELINES, baseline_version, run_baseline
from iqp_core.errors import InputError, OwnCodeError, unknown_choice
from iqp_core.exact import LARGEST_EXACT_INTEGER
from iqp_core.problem import Problem
from iqp_core.rules import RULE_SETS
from iqp_core.user_functions import OwnFunction, is_own_name

Link = str | OwnFunction


class _Baseline(OwnFunction):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments).fixed


def links_of(rules: Any) -> list[Link]:
    """What runs, in order: from "strong+mylab.mine", a function, or a list of such."""
    given = rules.split("+") if isinstance(rules, str) else rules
    links: list[Link] = []
    for link in given if isinstance(given, list | tuple) and given else [given]:
        if is_own_name(link):
            links.append(OwnFunction.of(link).check_takes("rule", "problem"))
        elif isinstance(link, str) and link in RULE_SETS:
            links.append(link)
        elif link == "roof_duality":
            baseline_version(link)
            links.append(_Baseline(link, partial(run_baseline, name=link)))
        elif isinstance(link, str) and link in BASELINES:
            raise InputError(
                f"rules={link} only counts what goes, and gives no smaller problem. Use it by "
                "itself in a sweep, or call run_baseline."
            )
        else:
            hint = unknown_choice("rule set", link, RULE_SETS)
            raise InputError(f"{hint} Name a function of your own as in mylab.mine.")
    return links


def name_of(links: list[Link]) -> str:
    return "+".join(link if isinstance(link, str) else link.name for link in links)


def fixings(rule: OwnFunction, problem: Problem) -> dict[int, int]:
    """The value at which the rule fixes each variable. It sees the problem as a minimisation."""
    result = rule(problem.as_minimization())

    def fault(what: str) -> OwnCodeError:
        return OwnCodeError(
            f"{rule.name} returned {what}. Return a list of indices from 0 to fix at 0 ([] for "
            "none), or {index: value}."
        )

    if isinstance(result, Mapping):
        pairs = list(result.items())
    elif isinstance(result, Iterable) and not isinstance(result, str | bytes):
        given = np.atleast_1d(result) if isinstance(result, np.ndarray) else list(result)
        items = np.array(given, dtype=object).ravel().tolist()
        if len(items) == problem.n and all(isinstance(item, bool | np.bool_) for item in items):
            items = np.flatnonzero(items).tolist()
        pairs = [(j, 0) for j in items]
    else:
        raise fault(f"{result!r:.60}")
    fixed = {}
    for j, value in pairs:
        if isinstance(j, bool) or not isinstance(j, Integral) or not 0 <= int(j) < problem.n:
            raise fault(f"the index {j!s:.40} for a problem of {problem.n} variables")
        is_number = isinstance(value, Real | np.bool_)
        if not (is_number and abs(value) < LARGEST_EXACT_INTEGER and value % 1 == 0):
            raise fault(f"the value {value!s:.40}, which is not a whole number")
        fixed[int(j)] = int(value)
    for j, value in fixed.items():
        if not problem.lower[j] <= value <= problem.upper[j]:
            raise OwnCodeError(
                f"{rule.name} fixed {problem.names[j]} at {value}, outside its bounds "
                f"{problem.lower[j]:g} and {problem.upper[j]:g}."
            )
    return fixed
