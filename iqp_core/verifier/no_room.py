"""No room: the rows leave a variable no value. This needs no witness."""

from .arithmetic import Box, greatest
from .model import Model


def propagate(model: Model, box: Box) -> Box:
    """The box with the upper bounds that each row implies by itself."""
    upper = list(box.upper)
    for row, right in zip(model.A, model.b, strict=True):
        if (least := greatest(row, box.upper, box.lower)) is not None:
            for j, a in row.items():
                if a > 0:
                    upper[j] = min(upper[j], box.lower[j] + (right - least) // a)
    return Box(box.lower, upper)


def is_empty(box: Box) -> bool:
    return any(low > high for low, high in zip(*box, strict=True))
