"""The parts in which the rules' kernels are compiled."""

from iqp_core.compiled.parts import Part
from iqp_core.rules import stages

# A part's title and rough seconds, its rules, and the row count of the problem they are run on.
_PARTS = (
    ("the paper's rules", 4, ("empty_bundle", "one_partner", "bundle"), 2),
    ("the exchange rules", 14, ("exchange", "threshold", "companions"), 2),
    ("the bundle table", 1, ("bundle",), 1),
    ("the knapsack rule", 1.5, ("knapsack",), 1),
    ("probing", 8, ("probing",), 2),
)
_SEARCHES = (("tabu", 4), ("few units", 4), ("primal-dual", 6))


def parts_of(rule_set: str, single_row: bool = True) -> tuple[Part, ...]:
    """Without `single_row`, the parts that only a problem with one row can use are left out."""
    included = {rule for stage in stages(rule_set) for rule in stage}
    parts = tuple(
        Part(title, seconds, "iqp_core.rules.engine:exercise", (rules, rows))
        for title, seconds, rules, rows in _PARTS
        if included.issuperset(rules) and (single_row or rows > 1)
    )
    return parts + tuple(
        Part(f"the {search} search", seconds, "iqp_core.rules.full:exercise", (search,))
        for search, seconds in _SEARCHES
        if "narrowing" in included
    )
