"""The groups in which the rules' kernels are compiled."""

from iqp_core.compiled.kernel_groups import KernelGroup
from iqp_core.rules import rules_in

# A group's title and rough seconds, its rules, and the row count of the problem they are run on.
_GROUPS = (
    ("the paper's rules", 4, ("empty_bundle", "one_partner", "bundle"), 2),
    ("the exchange rules", 14, ("exchange", "threshold", "companions"), 2),
    ("the bundle table", 1, ("bundle",), 1),
    ("the knapsack rule", 1.5, ("knapsack",), 1),
    ("probing", 8, ("probing",), 2),
)
PRESOLVE = KernelGroup("presolve", 14, "iqp_core.presolve.engine:exercise")
_SEARCHES = (("tabu", 4), ("few units", 4), ("primal-dual", 6))


def kernel_groups_of(rule_set: str, single_row: bool = True) -> tuple[KernelGroup, ...]:
    """Without `single_row`, the groups that only a problem with one row can use are left out."""
    included = set(rules_in(rule_set))
    groups = tuple(
        KernelGroup(title, seconds, "iqp_core.rules.engine:exercise", (rules, rows))
        for title, seconds, rules, rows in _GROUPS
        if included.issuperset(rules) and (single_row or rows > 1)
    )
    return (
        groups
        + (PRESOLVE,) * ("merging" in included)
        + tuple(
            KernelGroup(f"the {search} search", seconds, "iqp_core.rules.full:exercise", (search,))
            for search, seconds in _SEARCHES
            if "narrowing" in included
        )
    )
