"""Find the parts of a sweep that go opposite ways, so that an average does not hide them."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

# With more rows than this some would seem clear by chance, so their intervals are widened.
_ROWS_AT_THE_USUAL_LEVEL = 8

# (the axes to keep apart, the level) -> a table with `how_much`, and `which_way` if it is clear.
Split = Callable[[Sequence[str], float], pd.DataFrame]


def opposites(
    split: Split, choices: Iterable[Sequence[str]], level: float
) -> tuple[Sequence[str], pd.Series, pd.Series] | None:
    """For the first choice of axes with clear results both ways: it, and the extreme rows."""
    for axes in dict.fromkeys(map(tuple, choices)):
        table = split(axes, level)
        if _goes_both_ways(table) and len(table) > _ROWS_AT_THE_USUAL_LEVEL:
            doubt = (1 - level) * _ROWS_AT_THE_USUAL_LEVEL / len(table)
            table = split(axes, min(1 - doubt, 0.9999))
        if _goes_both_ways(table):
            clear = table[table.which_way != 0].sort_values("how_much")
            return axes, clear.iloc[-1], clear.iloc[0]
    return None


def _goes_both_ways(table: pd.DataFrame) -> bool:
    return bool((table.which_way > 0).any() and (table.which_way < 0).any())
