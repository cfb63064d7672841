"""The parts in which the solver's kernels are compiled."""

from iqp_core.compiled.parts import Part


def _part(title: str, seconds: float, exercise: str) -> Part:
    return Part(title, seconds, f"{__package__}.exercises:{exercise}")


ALWAYS = (
    _part("the tree search", 13, "tree"),
    _part("the search by cardinality", 5, "cardinality"),
    _part("the local search", 2.5, "local_search"),
)
# Most solves end before these methods join, so they are loaded only then.
_BOXES = _part("the search over boxes", 5, "boxes")
BY_METHOD = {
    "weights": (_part("the table of weights", 1, "weights"),),
    "convex": (_part("the convex search", 6, "convex"),),
    "products": (_BOXES, _part("the bound by products", 6, "products")),
    "cycles": (_BOXES, _part("the bound by cycles", 4, "cycles")),
    "semidefinite": (_BOXES, _part("the semidefinite bound", 3, "semidefinite")),
}
LATER = tuple(dict.fromkeys(part for parts in BY_METHOD.values() for part in parts))
