"""The registry of rules. A rule is a module with one function, `propose`.

`propose(state)` makes one pass over the variables and yields the steps it can prove. The engine in
`engine.py` applies each step before the pass goes on.
"""

# Each set includes the sets before it. A rule's name is that of its module.
_ADDED_BY_SET = {
    "none": (),
    "paper": ("paper.no_room", "paper.empty_bundle", "paper.one_partner", "paper.bundle"),
    "strong": (
        "exchange.exchange",
        "exchange.knapsack",
        "exchange.threshold",
        "exchange.companions",
    ),
    "probing": ("probing.probing",),
    # These keep one optimum and may cut off the rest, so `full.py` runs them and not the engine.
    "full": ("exchange.mirror", "narrowing.narrowing"),
    # These also merge and eliminate. They are stages of `iqp_core.presolve`, and not modules here.
    "presolve": (".substitution", ".merging", ".elimination", ".dual_fixing", ".min_cut"),
}
RULE_SETS = tuple(_ADDED_BY_SET)
MODULE_OF_RULE = {
    path.partition(".")[2]: path for added in _ADDED_BY_SET.values() for path in added
}
RULE_NAMES = tuple(MODULE_OF_RULE)

# Only `presolve` may grow stronger; the others change only to mend an error. The version is then
# raised, because stored sweeps are compared by it.
RULE_SET_VERSIONS = {"none": 1, "paper": 1, "strong": 1, "probing": 1, "full": 1, "presolve": 1}


def rules_in(rule_set: str) -> tuple[str, ...]:
    included = RULE_SETS[: RULE_SETS.index(rule_set) + 1]
    return RULE_NAMES[: sum(len(_ADDED_BY_SET[name]) for name in included)]


def stages(rule_set: str) -> list[tuple[str, ...]]:
    """The rules of each set up to this one. Each stage runs to a fixed point before the next."""
    return [rules_in(name) for name in RULE_SETS[1 : RULE_SETS.index(rule_set) + 1]]
