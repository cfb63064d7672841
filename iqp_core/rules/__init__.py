"""The registry of rules. A rule is the module of its name, with one function, `propose`.

`propose(state)` makes one pass over the variables and yields the steps it can prove. The engine in
`iqp_core.reduction` applies each step before the pass goes on.
"""

from iqp_core.errors import unknown_choice

# Each set includes the sets before it.
_ADDED_BY_SET = {
    "none": (),
    "paper": ("no_room", "empty_bundle", "one_partner", "bundle"),
    "strong": ("exchange", "knapsack", "threshold", "companions"),
    "probing": ("probing",),
}
RULE_SETS = tuple(_ADDED_BY_SET)
RULE_NAMES = tuple(name for added in _ADDED_BY_SET.values() for name in added)

# Raise a set's version whenever its removals can change: stored sweeps are compared by it.
RULE_SET_VERSIONS = {"none": 1, "paper": 1, "strong": 1, "probing": 1}


def stages(rule_set: str) -> list[tuple[str, ...]]:
    """The rules of each set up to this one. Each stage runs to a fixed point before the next."""
    if not isinstance(rule_set, str) or rule_set not in RULE_SETS:
        raise unknown_choice("rule set", rule_set, RULE_SETS)
    rules: tuple[str, ...] = ()
    found = []
    for name in RULE_SETS[1 : RULE_SETS.index(rule_set) + 1]:
        rules += _ADDED_BY_SET[name]
        found.append(rules)
    return found
