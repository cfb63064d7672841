"""No room: the rows leave a variable no value. This needs no witness."""

from math import inf
from operator import gt

from .arithmetic import Ranges, dot, greatest, sparse
from .model import ExactModel


def propagate(model: ExactModel, box: Ranges) -> Ranges:
    """The box with the upper bounds that each row implies by itself."""
    lower, upper = box.lower, list(box.upper)
    corner, rooms = sparse(lower), []
    for row, right, is_packing in zip(model.A, model.b, model.is_packing, strict=True):
        is_plain = is_packing and -inf not in corner.values()
        least = dot(row, corner) if is_plain else greatest(row, box.upper, lower)
        rooms.append(None if least is None else right - least)
    is_tight = any(room is not None and room < 0 for room in rooms)
    for j, (low, high) in enumerate(zip(*box, strict=True)):
        for i, a in model.positive_entries[j] if low < high or is_tight else ():
            if rooms[i] is not None and (reach := low + rooms[i] // a) < upper[j]:
                upper[j] = reach
    return Ranges(lower, upper)


def is_empty(box: Ranges) -> bool:
    return any(map(gt, *box))
