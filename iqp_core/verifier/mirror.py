"""Mirror: with no rows, x ↦ lower + upper − x keeps a point feasible. It needs no witness."""

from .arithmetic import Number, Ranges, require
from .model import ExactModel


def mirrored_change(model: ExactModel, whole_box: Ranges, part: Ranges) -> Number:
    """The most that f can rise, times a positive number, when a point of `part` is mirrored.

    With s = lower + upper, f(s − x) − f(x) = (c + Hs/2)'(s − 2x).
    """
    require(not model.A, "a mirrored point may break a row")
    f = model.whole_objective
    s = [low + high for low, high in zip(*whole_box, strict=True)]
    doubled = (c + slope for c, slope in zip(f.c, f.at(s)[1], strict=True))
    terms = zip(doubled, s, *part, strict=True)
    return sum(max(g * (s_j - 2 * low), g * (s_j - 2 * high)) for g, s_j, low, high in terms)
