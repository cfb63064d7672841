"""A solve's objective and bound over time, in a few points, and as text.

The text is "seconds,objective,bound;" for each point, with both values counted from the solve's
final objective (or from 0 without one), and nan for a value that there was none of yet.
"""

import math
from itertools import pairwise
from typing import Any

MOST_POINTS = 16
# The most that a point usually takes.
CHARACTERS_PER_POINT = 30

Point = tuple[float, float, float]


class Recorder:
    """For `on_progress`."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float | None, float]] = []

    def __call__(self, progress: Any) -> None:
        if not self._points or self._points[-1][1:] != (progress.objective, progress.bound):
            self._points.append((progress.seconds, progress.objective, progress.bound))

    def text(self, final: float | None) -> str:
        def offset(value: float | None) -> float:
            return math.nan if value is None or math.isinf(value) else value - (final or 0)

        points = [(seconds, offset(value), offset(bound)) for seconds, value, bound in self._points]
        known = [point for point in points[:-1] if not all(map(math.isnan, point[1:]))]
        return as_text(thinned(known + points[-1:], MOST_POINTS, final or 0))


def as_text(points: list[Point]) -> str:
    return ";".join(f"{seconds:.3g},{value:.6g},{bound:.6g}" for seconds, value, bound in points)


def points_of(text: str, final: float = 0.0) -> list[Point]:
    base = 0.0 if math.isnan(final) else final
    numbers = ([*map(float, point.split(","))] for point in text.split(";") if point)
    return [(seconds, base + value, base + bound) for seconds, value, bound in numbers]


def thinned(points: list[Point], most: int, size: float) -> list[Point]:
    """Without the points that change least for the shortest time. `size` is the objective's.

    Until the next point the one before then holds, which errs toward the worse.
    """

    def change(old: float, new: float) -> float:
        if math.isnan(old) or math.isnan(new):
            return float(math.isnan(old) != math.isnan(new))
        return abs(new - old) / (abs(size) + max(abs(old), abs(new)) + 1e-300)

    while len(points) > most:
        changes = (2 * change(a[1], b[1]) + change(a[2], b[2]) for a, b in pairwise(points))
        spans = (1 - b[0] / (c[0] or 1) for b, c in pairwise(points[1:]))
        losses = [step * span for step, span in zip(changes, spans, strict=False)]
        # No two neighbours go at once, and a long trace loses many in each pass.
        order, gone = sorted(range(len(losses)), key=losses.__getitem__), set[int]()
        for k in order[: max(1, (len(points) - most) // 3)]:
            gone |= set() if gone & {k, k + 2} else {k + 1}
        points = [point for k, point in enumerate(points) if k not in gone]
    return points
