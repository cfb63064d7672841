"""The groups in which the solver's kernels are compiled."""

from iqp_core.compiled.kernel_groups import KernelGroup


def _group(title: str, seconds: float, exercise: str, *arguments: str) -> KernelGroup:
    return KernelGroup(title, seconds, f"{__package__}.exercises:{exercise}", arguments)


ALWAYS = (
    _group("the tree search", 13, "tree"),
    _group("the search by cardinality", 5, "cardinality"),
    _group("the local search", 2.5, "local_search"),
)
ANNEALER = KernelGroup("the annealer", 5, "iqp_core.heuristics.annealer:exercise")
# Most solves end before these methods join, so they are loaded only then.
_BOXES = _group("the search over boxes", 1, "boxes")
BY_METHOD = {
    "annealer": (ANNEALER,),
    "weights": (_group("the table of weights", 1, "weights"),),
    "convex": (_group("the convex search", 6, "convex"),),
    "RLT": (_BOXES, _group("the RLT bound", 6, "bound", "rlt")),
    "cycles": (_BOXES, _group("the odd-cycle bound", 4, "bound", "cycles")),
    "semidefinite": (_BOXES, _group("the SDP bound", 3, "bound", "sdp")),
}
LATER = tuple(dict.fromkeys(group for groups in BY_METHOD.values() for group in groups))
